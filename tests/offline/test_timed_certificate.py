"""Certificates with terms and held leases."""

import contextlib
import dataclasses
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from onlinecip import (
    Certificate,
    CertificateError,
    InfeasibleError,
    Instance,
    InvalidInputError,
    Lease,
    check_certificate,
    read,
    solve_offline,
)
from onlinecip._offline.windows import Timeline, Windows

FIXTURES = Path(__file__).parents[1] / "fixtures"


def lone(times, rhs=1, bound=None, **options):
    """One variable that costs 6 for a term of 3."""
    return Instance.from_scipy(
        np.ones((len(times), 1)), 6, rhs, bound, terms=3, times=times, **options
    )


def claim(multipliers, pro_rata=False):
    count, nothing = len(multipliers), np.zeros(0, int)
    rows = np.arange(count), np.zeros(count + 1, int), nothing, np.array(multipliers, float)
    return Certificate(math.fsum(multipliers), *rows, pro_rata=pro_rata)


def test_every_window_of_a_term_is_checked():
    instance = lone([0, 2, 3, 5])
    assert check_certificate(claim([5.5, 0, 5.5, 0]), instance) == 11
    with pytest.raises(CertificateError, match="more than their costs"):
        check_certificate(claim([0, 5.5, 5.5, 0]), instance)  # which blocks of one term would allow
    with pytest.raises(CertificateError, match="more than their costs"):
        check_certificate(claim([5.5, 0, 5.5, 0]), dataclasses.replace(instance, terms=None))


def test_a_certificate_says_which_cost_it_bounds():
    instance = lone([0, 3], end=4)
    assert check_certificate(claim([5, 5]), instance) == 10
    assert check_certificate(claim([5, 1.5], pro_rata=True), instance) == 6.5
    with pytest.raises(CertificateError):
        check_certificate(claim([5, 2.5], pro_rata=True), instance)
    assert "10 at whole prices" in repr(claim([5, 5]))
    assert "6.5 pro rata" in repr(claim([5, 1.5], pro_rata=True))


def test_held_leases_count_until_they_end_whoever_knows_of_them():
    bare, held = lone([0, 3], 2), lone([0, 3], 2, leases=[Lease(0, 1, None, 3)])
    certificate = solve_offline(held).certificate
    assert check_certificate(certificate, held) == pytest.approx(6 + 12, rel=1e-3)
    assert check_certificate(certificate, bare) == certificate.lower_bound
    with pytest.raises(CertificateError):
        check_certificate(solve_offline(bare).certificate, held)
    longer = certificate.held._replace(ends=np.array([3.5]))
    with pytest.raises(CertificateError):
        check_certificate(dataclasses.replace(certificate, held=longer), bare)


def test_demands_are_rounded_up_to_what_whole_units_can_supply():
    instance = Instance.from_scipy([[8, 4]], [2, 1], 9.5, terms=1, times=0)
    assert check_certificate(claim([2.99]), instance) == 2.99
    for weaker in {"integer": False}, {"pro_rata": None}:
        with pytest.raises(CertificateError):
            check_certificate(dataclasses.replace(claim([2.99]), **weaker), instance)


def test_window_sums_are_accurate_beside_far_larger_values():
    rng = np.random.default_rng(0)
    times, terms = np.sort(rng.integers(0, 99, 300)) / 3, np.array([0.1, 1, 7, 20, math.inf])
    columns, charges = rng.integers(0, 5, 300), 10.0 ** rng.integers(-40, 40, 300)
    windows = Windows.of(Timeline(terms, times, None), columns, np.arange(300))
    expected = [
        math.fsum(charges[(columns == i) & (times >= start) & (times < start + terms[i])])
        for i, start in zip(windows.columns, windows.starts, strict=True)
    ]
    np.testing.assert_allclose(windows.loads(charges), expected, rtol=1e-14)


def test_the_stored_certificate_of_version_3_and_its_pickled_instance():
    text = (FIXTURES / "certificate_v3" / "certificate.json").read_text()
    instance = read(FIXTURES / "certificate_v3" / "rows.jsonl")
    assert pickle.loads((FIXTURES / "instance" / "timed.pickle").read_bytes()) == instance
    certificate = Certificate.from_json(text)
    assert check_certificate(certificate, instance) == pytest.approx(34.00, abs=0.01)
    assert json.loads(certificate.to_json()) == json.loads(text)


@pytest.mark.parametrize(
    "damage",
    [
        {"indices": [9]},
        {"indices": []},
        {"amounts": [-1]},
        {"amounts": [math.nan]},
        {"ends": ["soon"]},
        {"first_rows": None},
    ],
)
def test_damaged_holdings_are_refused(damage):
    fields = json.loads((FIXTURES / "certificate_v3" / "certificate.json").read_text())
    fields["held"].update(damage)
    instance = read(FIXTURES / "certificate_v3" / "rows.jsonl")
    with pytest.raises(CertificateError):
        check_certificate(Certificate.from_json(json.dumps(fields)), instance)


def test_a_solver_with_early_and_late_rows_and_leases_added_on_the_way(engine):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        costs, bounds = rng.choice([0, 1, 2.5, 7], 4), rng.choice([1, 2, 5, math.inf], 4)
        terms, rows = [1, 3, 7, None], []
        solver = engine.OnlineCIP(costs, bounds, terms=terms, owned={3: seed % 2})
        for at in [None, None, *np.cumsum(rng.choice([0, 0.5, 2], 18)) - rng.choice([0, 0.4], 18)]:
            a, b = rng.choice([0, 0.3, 1, 2], 4), rng.choice([0.7, 1, 3])
            with contextlib.suppress(InfeasibleError, InvalidInputError):
                if at and rng.random() < 0.2:
                    solver.add_lease(rng.integers(4), 1, at + rng.choice([1, 9]))
                solver.add_constraint(range(4), a, b, at=at)
                rows.append((a, b, solver.now))
        matrix, rhs, times = zip(*rows, strict=True)
        first = next(time for time in times if time is not None)
        times = [first if time is None else time for time in times]
        instance = Instance.from_scipy(matrix, costs, rhs, bounds, terms=terms, times=times)
        bound = check_certificate(solver.certificate(), instance)
        assert solver.lower_bound <= bound <= solver.cost, seed
