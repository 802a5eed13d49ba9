"""Each offer's price for its whole term, which may be given in parts."""

import re

import numpy as np

from ...._instance.instance import Floats, first_true
from ..._bytes.text import excerpt
from ..cells.roles import option
from ..cells.sheet import Sheet
from ..cells.units import measure
from ..cells.values import split_unit
from .offers import PARTS, Offers
from .settings import CURRENCY_WORD

_ROLE_OF_PERIOD = dict.fromkeys(("h", "hr", "hour"), "hourly")
_ROLE_OF_PERIOD |= dict.fromkeys(("mo", "mon", "mth", "month"), "monthly")


def read_prices(offers: Offers) -> Floats:
    roles = [role for role in ("price", *PARTS) if role in offers.sheet.columns]
    _refuse_two_currencies(offers.sheet, roles)
    for role in roles:
        _refuse_rates(offers.sheet, role)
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


def _refuse_rates(sheet: Sheet, role: str) -> None:
    """A price such as $0.10/h would be taken for that of the column's own period."""
    for record, cell in enumerate(sheet.body.texts(sheet.cells(role))):
        period = measure(split_unit(cell)[1])[2]
        if period and (fitting := _ROLE_OF_PERIOD.get(period)) != role:
            advice = (
                f"move it to a column {fitting!r}, or pass {option(fitting, sheet.header_of(role))}"
                if fitting
                else "give the price of the whole term, in a column 'price'"
            )
            raise sheet.body.error(
                record, f"{role} {excerpt(cell)} is a rate per {period}: {advice}"
            )


def _refuse_two_currencies(sheet: Sheet, roles: list[str]) -> None:
    texts = [sheet.header_of(role) for role in roles]
    columns = [at for at, header in enumerate(sheet.headers) if "currency" in header.lower()]
    for ids in *map(sheet.cells, roles), *map(sheet.body.column, columns):
        texts += sheet.body.texts(sheet.body.distinct(ids))
    found = {each.upper() for text in texts for each in CURRENCY_WORD.findall(text)}
    # A sign may stand for a code, so each is compared with its own kind.
    for kind in r"\W", "[A-Z]{3}":
        if len(alike := sorted(each for each in found if re.fullmatch(kind, each))) > 1:
            raise sheet.error(f"prices are in {alike[0]} and {alike[1]}: convert them to one")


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
