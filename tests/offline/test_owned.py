import dataclasses
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import streams
import workloads
from onlinecip import (
    Certificate,
    CertificateError,
    Instance,
    InvalidInputError,
    OfflineResult,
    check_certificate,
    read,
    solve_offline,
)

FIXTURES = Path(__file__).parents[1] / "fixtures"
INSTANCE = streams.from_rows([2, 7], [6, 9], [[0, 1]], rhs=8)
CERTIFICATE = workloads.replay(INSTANCE, owned={0: 4}).certificate()


@pytest.mark.parametrize("seed", range(16))
def test_the_bound_is_on_what_is_left_to_buy(engine, seed):
    instance = workloads.mixed(seed)
    owned = np.minimum(instance.upper_bounds, np.random.default_rng(seed).integers(0, 2, 12))
    solver = workloads.replay(instance, engine=engine, owned=owned)
    rest = Instance.from_scipy(
        instance.to_scipy(),
        instance.costs,
        instance.rhs - instance.to_scipy() @ owned,
        instance.upper_bounds - owned,
    )
    certificate = Certificate.from_json(solver.certificate().to_json())
    bound = check_certificate(certificate, instance)
    assert solver.lower_bound <= bound <= workloads.optimum(rest)
    assert check_certificate(certificate, instance, owned=owned) == bound


def test_the_callers_holdings_replace_the_recorded_ones():
    assert check_certificate(CERTIFICATE, INSTANCE) == pytest.approx(2 * 2 + 2 * 7)
    assert check_certificate(CERTIFICATE, INSTANCE, owned={0: 3}) == CERTIFICATE.lower_bound
    for more in ({0: 5}, [4, 1]):
        with pytest.raises(CertificateError):
            check_certificate(CERTIFICATE, INSTANCE, owned=more)


@pytest.mark.parametrize("owned", [[7, 0], [-1, 0], [0.5, 0], [np.nan, 0], [1], {2: 1}])
def test_holdings_that_do_not_fit_are_refused(owned):
    with pytest.raises(InvalidInputError, match=r"owned|out of range"):
        check_certificate(CERTIFICATE, INSTANCE, owned=owned)


@pytest.mark.parametrize(
    ("indices", "amounts", "message"),
    [
        ([0], [-4], "cannot have"),
        ([0], [7], "cannot have"),
        ([2], [4], "does not exist"),
        ([-1], [4], "does not exist"),
        ([0, 1], [4], "lengths"),
    ],
)
def test_tampered_holdings_are_caught(indices, amounts, message):
    change = {"owned_indices": np.array(indices), "owned_amounts": np.array(amounts)}
    with pytest.raises(CertificateError, match=message):
        check_certificate(dataclasses.replace(CERTIFICATE, **change), INSTANCE)


def test_only_holdings_make_a_certificate_version_2():
    plain = json.loads(workloads.replay(INSTANCE, owned=[0, 0]).certificate().to_json())
    stored = json.loads((FIXTURES / "v1" / "certificate.json").read_text())
    assert (plain["version"], list(plain)) == (1, list(stored))
    assert json.loads(CERTIFICATE.to_json())["version"] == 2


def test_version_2_opens():
    text = (FIXTURES / "certificate_v2" / "certificate.json").read_text().strip()
    certificate, rows = Certificate.from_json(text), read(FIXTURES / "certificate_v2/rows.jsonl")
    assert certificate.owned_indices.tolist() == [1, 4, 7]
    assert check_certificate(certificate, rows) == json.loads(text)["lower_bound"] > 0
    assert certificate.to_json() == text


def test_pickles_and_constructor_calls_of_the_first_release_work():
    certificate, result = pickle.loads((FIXTURES / "offline_v1" / "answers.pickle").read_bytes())
    assert certificate.to_json() == (FIXTURES / "v1" / "certificate.json").read_text().strip()
    assert check_certificate(certificate, read(FIXTURES / "v1" / "rows.jsonl")) > 0
    assert (result.solution.tolist(), result.cost, result.certificate) == ([2, 1], 8, None)
    assert Certificate(*vars(certificate).values()).owned_indices is None
    assert OfflineResult(*vars(result).values()).proven


@pytest.mark.parametrize("seed", range(8))
def test_hindsight_buys_only_beside_what_is_owned(seed):
    instance = workloads.mixed(seed)
    owned = np.minimum(instance.upper_bounds, np.random.default_rng(seed).integers(0, 2, 12))
    matrix = instance.to_scipy()
    rest = Instance.from_scipy(
        matrix, instance.costs, instance.rhs - matrix @ owned, instance.upper_bounds - owned
    )
    result = solve_offline(instance, owned=owned)
    assert result.cost == pytest.approx(workloads.optimum(rest))
    assert result.cost == pytest.approx(instance.costs @ (result.solution - owned))
    assert (matrix @ result.solution >= instance.rhs * (1 - 1e-9)).all()
    assert ((owned <= result.solution) & (result.solution <= instance.upper_bounds)).all()
    assert check_certificate(result.certificate, instance, owned=owned) <= result.lower_bound


def test_hindsight_takes_owned_units_by_name_and_keeps_each_rows_tolerance():
    instance = Instance.from_scipy([[1, 1]], [1, 2], 1e12 + 0.5, variable_names=["a", "b"])
    result = solve_offline(instance, method="search", owned={"b": 10**12 - 1010})
    assert 11 <= result.cost == result.solution[0] < 1000
    assert 10 < check_certificate(result.certificate, instance) <= 11
    with pytest.raises(InvalidInputError, match="variable 'b' is -1"):
        solve_offline(instance, owned={"b": -1})
