"""Each offer's price for its whole term, which may be given in parts."""

import re

import numpy as np

from ...._instance.instance import Floats, first_true
from ..._bytes.text import excerpt
from ..cells.roles import option
from ..cells.values import split_unit
from .offers import PARTS, Offers


def read_prices(offers: Offers) -> Floats:
    _refuse_rates(
        offers,
    )
    parts = np.array([_part(offers, role, ticks) for role, ticks in PARTS.items()])
    summed = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
    whole = offers.of_each("price", "cost")
    if (code := first_true(np.abs(whole - summed) > 0.01 * whole)) is not None:
        raise offers.keys.error(
            code,
            f"offer {excerpt(offers.names[code])} has the price {whole[code]:g}, but its parts "
            f"add up to {summed[code]:g} for the term: give one or the other, or pass "
            f"{option('upfront', offers.sheet.header_of('price'))}",
        )
    prices = np.where(np.isnan(whole), summed, whole)
    offers.keys.require(prices, "price")
    return prices


def _part(offers: Offers, role: str, ticks: int | None) -> Floats:
    """Return what one part of each price comes to over the whole term."""
    values = offers.of_each(role, "cost")
    if ticks is None:
        return values
    has_length = np.isfinite(offers.terms) & bool(offers.dated)
    if (code := first_true((values > 0) & ~has_length)) is not None:
        name = excerpt(offers.names[code])
        raise offers.keys.error(code, f"offer {name} is paid {role}, so needs a term such as 1h")
    return values * np.where(has_length, offers.terms / ticks, 0)


def _refuse_rates(offers: Offers) -> None:
    """A price such as $0.10/h would be taken for that of the whole term."""
    sheet = offers.sheet
    for role in sheet.columns.keys() & {"price", "upfront"}:
        for record, cell in enumerate(sheet.body.texts(sheet.cells(role))):
            if re.search("/|per ", split_unit(cell)[1]):
                raise sheet.body.error(
                    record,
                    f"{role} {excerpt(cell)} is a rate: give the price of the whole term, or "
                    f"pass {option('hourly', sheet.header_of(role))}",
                )


def note_likely_rates(offers: Offers, prices: Floats, gives: Floats) -> None:
    """Price lists often quote a year's lease by the hour, which would make it all but free."""
    for amounts in gives:
        givers = np.flatnonzero(amounts)
        terms, each = offers.terms[givers], prices[givers] / amounts[givers]
        is_cheap = (terms >= 24 * terms.min()) & (each < each[terms == terms.min()].min())
        if (odd := first_true(is_cheap & (each > 0))) is not None:
            offers.sheet.notes.append(
                f"offer {excerpt(offers.names[givers[odd]])} costs less than one with a far "
                "shorter term: a price is for the whole term, unless its column is named 'hourly'"
            )
            return
