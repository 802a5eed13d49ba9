"""The price list: terms, parts of a price, limits and held units."""

from datetime import timedelta

import numpy as np
import pytest
from formats.leasing.tables import DAY, HOUR, at, read_noting, read_plainly
from onlinecip import FormatError

USAGE = "time,cores|2027-03-01 00:00,1|2027-03-01 01:00,2"


@pytest.mark.parametrize(
    ("header", "cell", "term"),
    [
        *[("term", cell, HOUR) for cell in ("1 Hour", "hourly", "per hour", "PT1H", "1:00:00")],
        *[("term", cell, 365 * DAY) for cell in ("1yr", "1-year", "Annual", "P1Y", "12 months")],
        *[("term", cell, 1.5 * HOUR) for cell in ('"1,5 h"', "PT90M", "0 days 01:30:00", "1:30")],
        ("term", '"1 day, 2:00:00"', timedelta(hours=26)),
        ("term", "P36M", 1095 * DAY),
        ("Term (hours)", "8", 8 * HOUR),
        ("duration_days", "30.0", 30 * DAY),
        ("term in months", "36", 1095 * DAY),
        ("term", "for good", None),
    ],
)
def test_terms(header, cell, term):
    found = read_plainly(USAGE, f"name,{header},price,cores|a,{cell},1,1|b,2h,1,1")
    assert found.terms[0] == term


@pytest.mark.parametrize(
    ("columns", "cells", "price"),
    [
        ("Price (USD)", '"$5,000.00"', 5000),
        ("upfront,hourly", "100,0.5", 4480),
        ("Upfront fee,Price per hour", ",0.5", 4380),
        ("Price (USD/h)", "0.5", 4380),
        ("upfront,Monthly (EUR)", "100,10", 220),
        ("price,upfront,hourly", "4480,100,0.5", 4480),
        ("price,upfront,hourly", "7,,", 7),
        ("hourly,monthly", "$0.5/hr,$10 per month", 4500),
        ("Price (USD)", "$7 per unit", 7),
    ],
)
def test_prices(columns, cells, price):
    assert read_plainly(USAGE, f"name,term,{columns},cores|a,1y,{cells},1").costs == [price]


def test_limits_and_held_units():
    found = read_plainly(
        USAGE,
        "offer,term,price,cores,limit,held,until|hour,1h,1,1,,,|year,1y,5000,4,20,3,2027-06-01|"
        "year,,,,,2,1 Sep 2027|owned,for good,9000,8,unlimited,1,",
    )
    assert found.variable_names == ("hour", "year", "owned")
    assert found.upper_bounds.tolist() == [np.inf, 20, np.inf]
    assert found.leases == (
        (1, 3, None, at("2027-06-01")),
        (1, 2, None, at("2027-09-01")),
        (2, 1, None, None),
    )


def test_a_held_date_leans_on_the_usage():
    usage = "time,cores|13/03/2027 00:00 +0100,1|13/03/2027 01:00 +0100,1"
    found = read_plainly(usage, "name,term,price,cores,held,until|a,1y,1,1,2,01/06/2027")
    assert found.leases[0].end == at("2027-06-01 00:00+01")


def test_a_line_for_each_resource():
    usage = "time,cores,ram|2027-03-01,1,2|2027-03-02,1,2"
    offers = "name,term,price,resource,amount|a,1d,1,cores,2|a,1d,1,ram,8|b,1d,1,ram,4"
    assert read_plainly(usage, offers).to_scipy().toarray()[:2].tolist() == [[2, 0], [8, 4]]


def test_a_term_may_be_part_of_a_name():
    offers = "name,term,price,cores|a,1y,1,1|a,3y,2,1"
    found = read_plainly(USAGE, offers, columns={"name": ["name", "term"]})
    assert (found.variable_names, found.terms) == (("a/1y", "a/3y"), (365 * DAY, 1095 * DAY))


def test_a_rate_given_as_a_price_is_pointed_out():
    _, notes = read_noting(USAGE, "name,term,price,cores|hour,1h,0.1,1|year,1y,0.06,1")
    assert "offer 'year' costs less than one with a far shorter term" in notes


def test_what_is_skipped_or_assumed_is_noted():
    found, notes = read_noting(USAGE, "type,term,price,cores,gib,notes|a,,1,1,4,new")
    assert (found.variable_names, found.terms) == (("a",), None)
    assert notes.splitlines() == [
        "offer 'a' has no term, so is bought for good",
        "column 'gib' is skipped, as the usage has no such resource",
    ]


@pytest.mark.parametrize(
    ("offers", "message"),
    [
        ("name,price,cores|a,1,1", "no term column.*term=HEADER"),
        ("name,term,cores|a,1h,1", "no price column"),
        ("term,price,cores|1h,1,1", "no names"),
        ("name,term,price,cores", "no offers"),
        ("name,term,price,cores|a,1h,1,1|b,1m,1,1", "line 3: .*'1m' is ambiguous"),
        ("name,term,price,cores|a,monthly,1,1", "ambiguous: .*'30d'"),
        ("name,term,price,cores|a,1h,1,1|Total,,1,1", "line 3: .* a line of totals"),
        ("name,term,price,cores|a,0h,1,1", "line 2: the term must be above 0"),
        ("name,term,price,cores|a,1h,1,1|b,24,1,1", "'24' has no unit"),
        ("name,term,price,cores|a,24,1,1", "terms need units"),
        ("name,term,price,cores|a,1h,,1", "line 2: offer 'a' has no price"),
        ("name,term,price,cores|a,1h,1,1|a,1h,2,1", "line 3: offer 'a' has price 2"),
        ("name,term,price,cores|a,1h,1,1|b,1y,5", "line 3: expected 4 cells"),
        ("name,term,price,cores|a,1y,$0.10/h,1", "is a rate.*hourly=price"),
        ("name,term,price,cores|a,1y,$200/month,1", "is a rate.*monthly=price"),
        ("name,term,hourly,cores|a,1y,$200/month,1", "per month.*monthly=hourly"),
        ("name,term,monthly,cores|a,1y,$9/day,1", "per day.*whole term"),
        ("name,term,price,currency,cores|a,1h,1,USD,1|b,1y,9,JPY,1", "in JPY and USD"),
        ("name,term,upfront (EUR),hourly (USD),cores|a,1y,1,1,1", "in EUR and USD"),
        ("name,term,price,cores|a,1y,1,1|a,3y,2,1", "'3y' here, but '1y' earlier.* name=A,B"),
        ("name,term,price,hourly,cores|a,1y,100,0.5,1", "parts add up to 4380.*upfront=price"),
        ("name,term,hourly,cores|a,,0.5,1", "is paid hourly, so needs a term"),
        ("name,term,price,cores|a,1h,1,0", "no offer gives 'cores'"),
        ("name,term,price,cores,held|a,1y,1,1,2", "line 2: .* not until when"),
        ("name,term,price,cores,until|a,1y,1,1,2027-06-01", "no number of units"),
        ("name,term,price,cores,held,until|a,1y,1,1,2.5,2027-06-01", "whole number"),
        ("name,term,price,cores,held,until|a,1y,1,1,2,01/06/2027", "line 2: .*--dates"),
        ("name,term,price,cores,held,until|a,1y,1,1,2,2027-06-01 00:00Z", "--zone"),
        ("name,term,price,cores,limit,held,until|a,1y,1,1,1,2,2027-06-01", "2 units are held"),
    ],
)
def test_refusals(offers, message):
    with pytest.raises(FormatError, match=message):
        read_noting(USAGE, offers)
