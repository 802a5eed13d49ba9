import math

import pytest
from formats.samples import GENERAL, JSONL, edited, parse
from onlinecip._errors import FormatError
from onlinecip.formats._lines.one_line import RowLine, VariableLine, from_fields, parse_fields


def parse_line(line):
    return from_fields(parse_fields(line))


def test_variables_arrive_in_mid_file():
    instance = parse(
        '{"costs": [1]}\n{"indices": [0]}\n'
        '{"cost": 3, "upper_bound": 1.5, "name": "new"}\n{"indices": [1.0, 0]}\n'
    )
    assert instance.costs.tolist() == [1, 3]
    assert instance.upper_bounds.tolist() == [math.inf, 1]
    assert instance.variable_names == ("0", "new")
    assert instance.indices.tolist() == [0, 1, 0]


def test_one_line_alone():
    assert parse_line(b'{"indices": [2]}\r\n') == RowLine([2], None, 1.0, None)
    assert parse_line('\ufeff{"cost": 2}') == VariableLine(2, None, None)
    assert parse_fields(" \n") is None


def test_keys_in_any_case_and_names_with_brackets():
    assert parse(edited(JSONL, '"rhs"', '"RHS"')) == GENERAL
    assert parse_line('{"cost": 1, "name": "' + "[" * 500 + '"}').name == "[" * 500


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"indices": [0], "coeficients": [2]}', "'coeficients'; did you mean 'coefficients'"),
        ('{"indeces": [0]}', "did you mean 'indices'"),
        ('{"indices": [0], "cost": 2}', "unknown key 'cost'"),
        ('{"rhs": 2}', 'needs "indices"'),
        ('{"indices": [0], "rhs": 1, "rhs": 2}', "repeated"),
        ('{"indices": [0, 0]}', "'x' is repeated"),
        ('{"indices": [2]}\n{"cost": 1}', "index 2 is out of range"),
        ('{"indices": [-1]}', "index -1 is out of range"),
        ('{"indices": [-99999999999999999999]}', "too large"),
        ('{"indices": [0.5]}', "whole"),
        ('{"indices": [NaN]}', "whole"),
        ('{"indices": [true]}', "found true"),
        ('{"indices": 0}', "must be a list"),
        ('{"indices": [0], "coefficients": []}', "length 0"),
        ('{"indices": [0], "coefficients": [-1]}', "coefficient -1"),
        ('{"indices": [0], "coefficients": [1e-999]}', "too small"),
        ('{"indices": [0], "rhs": "2"}', "expected a number"),
        ('{"indices": [0], "rhs": Infinity}', "rhs inf"),
        ('{"indices": [0], "rhs": ' + "9" * 5000 + "}", "out of range"),
        ('{"indices": [0', "truncated"),
        ('{"indices": ' + "[" * 100_000, "nested"),
        ("[1]", "expected a JSON object"),
        ('{"costs": [1]}', "only once"),
        ('{"cost": -1}', "cost -1"),
        ('{"cost": 1, "upper_bound": NaN}', "upper bound nan"),
        ('{"cost": 1, "name": "x"}', "two variables"),
        ('{"cost": 1, "name": "\\ud800"}', "surrogate"),
    ],
    ids=lambda value: value[:50],
)
def test_faults_name_line_and_cause(line, message):
    with pytest.raises(FormatError, match=message) as caught:
        parse(JSONL + "\n" + line)
    assert caught.value.line == 5
