"""With time too, the extension and the reference agree to the bit, given the same proposals."""

import math
from datetime import datetime

import numpy as np
import onlinecip
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from onlinecip import OnlineCIPError, reference
from scipy import sparse

costs = st.sampled_from([0, 0.3, 1, 1, 2, 5, 40])
bounds = st.sampled_from([None, None, 0, 1, 3, 50])
terms = st.sampled_from([None, 0.5, 1, 1, 2, 3, 7])
coefficients = st.sampled_from([0, 0.1, 1, 1, 1, 2, 8])
demands = st.sampled_from([0, 0.5, 1, 1, 2, 3, 7, 100])
steps = st.sampled_from([0, 0, 0.25, 1, 1, 1, 2, 9, -0.25, -5])
indices = st.integers(0, 5)
rows = st.tuples(st.dictionaries(indices, coefficients, min_size=1), demands)


def without_history(native):
    return reference.OnlineCIP.from_bytes(native.to_bytes()).to_bytes()


class Twins(RuleBasedStateMachine):
    policy = None

    @initialize(
        variables=st.lists(st.tuples(costs, bounds, terms), min_size=6, max_size=6),
        has_terms=st.sampled_from([True, True, True, False]),
        seed=st.integers(0, 99),
    )
    def create(self, variables, has_terms, seed):
        prices, limits, spans = map(list, zip(*variables, strict=True))
        options = {"policy": self.policy, "seed": seed, "terms": spans if has_terms else None}
        self.solvers = [m.OnlineCIP(prices, limits, **options) for m in (onlinecip, reference)]

    def both(self, call):
        outcomes = []
        for solver in self.solvers:
            before = solver.to_bytes()
            try:
                outcomes.append(call(solver))
            except OnlineCIPError as error:
                outcomes.append((type(error), vars(error)))
                assert solver.to_bytes() == before
        assert outcomes[0] == outcomes[1]
        return outcomes[0]

    def later(self, step):
        return (self.solvers[0].now or 0.0) + step

    def proposal(self, ask):
        before = self.solvers[0].to_bytes()
        try:
            return ask(self.solvers[0])
        except OnlineCIPError:
            return []
        finally:
            assert self.solvers[0].to_bytes() == before

    @rule(row=rows, step=steps | st.none(), times=st.sampled_from([1, 1, 4]))
    def add_row(self, row, step, times):
        for _ in range(times):
            call = row[0], None, row[1], None if step is None else (self.later(step), "number")
            proposal = self.proposal(lambda native, call=call: native._propose_row(*call))
            self.both(lambda solver, c=call, p=proposal: solver._add_proposed_row(*c, p))

    @rule(row=rows, step=steps, proposal=st.dictionaries(indices, st.sampled_from([1.0, 9.0])))
    def add_row_under_bad_advice(self, row, step, proposal):
        call = row[0], None, row[1], (self.later(step), "number"), list(proposal.items())
        self.both(lambda solver: solver._add_proposed_row(*call))

    @rule(timed=st.lists(st.tuples(rows, steps), min_size=1, max_size=5), joint=st.booleans())
    def add_batch(self, timed, joint):
        dense = np.zeros((len(timed), self.solvers[0].n_variables))
        for line, ((entries, _), _) in zip(dense, timed, strict=True):
            line[list(entries)] = list(entries.values())
        times = self.later(np.cumsum([step for _, step in timed], dtype=float))
        call = sparse.csr_array(dense), [row[1] for row, _ in timed], (times, "number"), joint
        proposals = self.proposal(lambda native: native._propose_batch(*call))
        self.both(lambda solver: list(solver._add_proposed_batch(*call, proposals)))

    @rule(row=rows, step=steps)
    def quote(self, row, step):
        at = self.later(step)
        if self.policy != "guarded":
            self.both(lambda solver: solver.quote(row[0], rhs=row[1], at=at))

    @rule(step=steps)
    def advance(self, step):
        at = self.later(step)
        self.both(lambda solver: solver.advance(at))

    @rule(index=indices, amount=st.sampled_from([0, 1, 1, 2, 1.5, 60]), step=steps)
    def add_lease(self, index, amount, step):
        until = self.later(2 * step)
        self.both(lambda solver: solver.add_lease(index, amount, until))

    @rule(cost=costs, bound=bounds, owned=st.integers(0, 2), term=terms | st.just("1h"))
    def add_variable(self, cost, bound, owned, term):
        if term != "1h" or self.solvers[0].now is not None:
            self.both(lambda solver: solver.add_variable(cost, bound, owned, term=term))

    @rule(index=indices, price=costs, units=st.sampled_from([None, 0, 2, 40]))
    def set_price_and_stock(self, index, price, units):
        self.both(lambda solver: solver.set_price(index, price))
        self.both(lambda solver: solver.set_stock(index, units))

    @rule(plan=st.none() | st.dictionaries(indices, st.integers(0, 2), max_size=1))
    def set_plan(self, plan):
        self.both(lambda solver: solver.set_plan(plan))

    @rule()
    def restore(self):
        self.solvers = [solver.from_bytes(solver.to_bytes()) for solver in self.solvers]

    @invariant()
    def agree(self):
        native, pure = self.solvers
        assert native.stats == pure.stats
        assert without_history(native) == pure.to_bytes()
        assert native.from_bytes(native.to_bytes()).to_bytes() == native.to_bytes()
        for name in ("solution", "fractional", "upper_bounds", "stock", "owned"):
            np.testing.assert_array_equal(getattr(native, name), getattr(pure, name), strict=True)
        for name in ("leases", "now", "next_expiry", "unexpired", "terms", "cycle", "caution"):
            assert getattr(native, name) == getattr(pure, name)


def machine(name):
    case = type("Twins", (Twins,), {"policy": name}).TestCase
    case.settings = settings(max_examples=40, stateful_step_count=30)
    return case


TestGuarded, TestPaper, TestGreedy = map(machine, ["guarded", "paper", "greedy"])


@pytest.mark.parametrize("policy", ["paper", "greedy"])
def test_duals_fall_across_a_renewal(policy):
    """The long lease's column lowers duals in which the short one was another variable."""
    solvers = [
        module.OnlineCIP([1, 1.5], policy=policy, terms=["3h", "1w"])
        for module in (onlinecip, reference)
    ]
    for hour in range(24):
        for solver in solvers:
            solver.add_constraint([0, 1], rhs=math.pow(3, hour), at=datetime(2026, 1, 5, hour))
    native, pure = solvers
    assert native.stats.dual_decreases > 0
    assert native.to_bytes() == pure.to_bytes()
    assert native._timeline() == pure._timeline()
