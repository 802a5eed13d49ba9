"""The price list: its offers, their terms and limits, and what a unit of each gives."""

import math
from dataclasses import replace

import numpy as np

from ...._errors import InvalidInputError
from ...._instance.instance import Floats, Integers, first_true
from ...._instance.times import DAY, HOUR
from ..._bytes.text import excerpt
from ..cells.keys import Keys, read_keys
from ..cells.roles import is_silenced, is_total, option
from ..cells.sheet import Sheet
from ..cells.units import Quantities
from ..cells.values import Values
from ..sources.source import Source
from .header import sheet_of
from .resources import read_amounts, resource_key
from .settings import Settings
from .terms import parse_term

#: For how many ticks each part of a price pays; None is the whole term.
PARTS = {"upfront": None, "hourly": HOUR, "monthly": 365 * DAY // 12}
_ROLES = ["name", "term", "price", *PARTS, "limit", "held", "until", "resource"]


class Offers:
    """Several lines may have one name, so that each lists other held units or another resource."""

    def __init__(self, source: Source, settings: Settings) -> None:
        roles = settings.roles
        self.sheet = sheet = sheet_of(source, "term", roles, "name, term, price and each resource")
        roles.tick_off(sheet.headers)
        self._assign(settings)
        numeric = [
            sheet.body.column(position)
            for position in range(len(sheet.headers))
            if not any(
                position in sheet.columns.get(role, ()) for role in ("name", "term", "until")
            )
        ]
        self._values = Values(sheet, numeric)
        self.keys = replace(self._read_keys("name", "offer"), role="name")
        self.names = self.keys.names
        if (code := first_true(np.array(list(map(is_total, self.names))))) is not None:
            message = f"{excerpt(self.names[code])} looks like a line of totals"
            raise self.keys.error(code, f"{message}: remove it, or rename the offer")
        self.terms, self.dated = self._terms()
        self.limits = np.nan_to_num(
            self.of_each("limit", "upper_bound"), nan=math.inf, posinf=math.inf
        )
        taken = {position for positions in sheet.columns.values() for position in positions}
        #: The columns that may be resources.
        self._spare = {
            position: header
            for position, header in enumerate(sheet.headers)
            if header
            and position not in taken
            and not is_silenced(header)
            and roles.usual(header) != "note"
        }
        self._listed = (
            self._read_keys("resource", "resource") if "resource" in sheet.columns else None
        )
        spelled = self._listed.names if self._listed else self._spare.values()
        #: How each resource is spelled here, by its key.
        self.resources = {resource_key(name): name for name in spelled}

    def supply(self, resources: list[str]) -> tuple[Quantities, Integers]:
        """Return what a unit gives of these resources, with the line of each such amount."""
        sheet, body = self.sheet, self.sheet.body
        code_of = {resource_key(name): code for code, name in enumerate(resources)}
        records = np.arange(len(body))
        if self._listed is not None:
            names, named = self._listed.names, self._listed.codes
            ids = sheet.cells("amount") if "amount" in sheet.columns else np.zeros_like(body.lines)
        else:
            used = [at for at, header in self._spare.items() if resource_key(header) in code_of]
            names, ids = (
                [self._spare[at] for at in used],
                np.column_stack([*map(body.column, used)]),
            )
            records, named = np.divmod(np.arange(ids.size), len(used))
            if len(used) > len(resources):
                raise sheet.error("two columns are named after one resource")
        sheet.notes += [
            f"column {excerpt(header)} is skipped, as the usage has no such resource"
            for position, header in self._spare.items()
            if (self._listed or header not in names) and body.column(position).any()
        ]
        rows = np.array([code_of.get(resource_key(name), -1) for name in names])[named]
        found = read_amounts(
            self._values, ids, body.lines, "coefficient", names, named, rows.clip(0)
        )
        numbers = (
            found.numbers if not self._listed or "amount" in sheet.columns else np.ones(len(rows))
        )
        return found._replace(numbers=np.where(rows < 0, np.nan, numbers)), records

    def coverage(self, supply: Quantities, records: Integers, resources: list[str]) -> Floats:
        """Return what each offer gives, with a line for each resource."""
        gives = np.zeros((len(resources), len(self.names)))
        order = np.argsort(supply.rows, kind="stable")
        edges = np.searchsorted(supply.rows[order], np.arange(1, len(resources)))
        for code, own in enumerate(np.split(order, edges)):
            given = self.keys.select(records[own]).gather(supply.numbers[own], resources[code])
            gives[code] = np.nan_to_num(given)
            if not gives[code].any():
                raise self.sheet.error(f"no offer gives {excerpt(resources[code])}")
        return gives

    def _assign(self, settings: Settings) -> None:
        sheet, roles = self.sheet, settings.roles
        found = roles.assign(sheet.headers)
        lacking = {"term": "term" not in found, "price": not found.keys() & {"price", *PARTS}}
        if role := next((role for role, is_lacking in lacking.items() if is_lacking), None):
            raise sheet.error(
                f"the offers have no {role} column: add one, or pass {option(role, 'HEADER')}"
            )
        if "name" not in found:
            # With no header for them, the names are in the first column that has no other role.
            taken = {position for role in _ROLES for position in found.get(role, ())}
            first = int(not sheet.headers[0] and sheet.typed and 1 not in taken and _counts(sheet))
            if first in taken:
                raise sheet.error(
                    f"the offers have no names: add a column, or pass {option('name', 'HEADER')}"
                )
            sheet.columns["name"] = [first]
        sheet.assign(roles, ["name", "term"], [*_ROLES, *(["amount"] * ("resource" in found))])
        sheet.require_width(
            max(position for position, header in enumerate(sheet.headers) if header) + 1
        )
        if not len(sheet.body):
            raise sheet.error("there are no offers below the header")

    def _read_keys(self, role: str, noun: str) -> Keys:
        sheet = self.sheet
        columns = [sheet.body.column(position) for position in sheet.columns[role]]
        keys = read_keys(sheet.body, columns, sheet.body.lines, noun, sheet.header_of(role))
        return keys.unescaped(sheet)

    def column(self, role: str, rule: str) -> Floats:
        """Return a number or NaN for each line, read as a column with the role `rule` is."""
        sheet = self.sheet
        if role not in sheet.columns:
            return np.full(len(sheet.body), np.nan)
        ids = sheet.cells(role)
        return self._values.of_cells(ids, sheet.body.lines, rule, role)[ids]

    def of_each(self, role: str, rule: str) -> Floats:
        return self.keys.gather(self.column(role, rule), role)

    def _terms(self) -> tuple[Floats, bool | None]:
        sheet, ids = self.sheet, self.sheet.cells("term")
        ticks = np.full(len(sheet.body.cells), np.nan)
        first_of_kind: dict[bool | None, str] = {}
        for id in sheet.body.distinct(ids).tolist():
            cell = sheet.body.cells[id]
            try:
                ticks[id], dated = parse_term(cell, sheet.header_of("term"))
            except InvalidInputError as error:
                raise sheet.body.error(int(np.argmax(ids == id)), str(error)) from None
            first_of_kind.setdefault(dated, cell)
        if True in first_of_kind and False in first_of_kind:
            bare, other = excerpt(first_of_kind[False]), excerpt(first_of_kind[True])
            raise sheet.error(f"the term {bare} has no unit, though {other} has")
        terms = self.keys.gather(
            ticks[ids],
            "term",
            show=lambda term: excerpt(sheet.body.cells[np.argmax(ticks == term)]),
        )
        if (code := first_true(np.isnan(terms))) is not None:
            sheet.notes.append(
                f"offer {excerpt(self.names[code])} has no term, so is bought for good"
            )
        first_of_kind.pop(None, None)
        return np.where(np.isnan(terms), math.inf, terms), next(iter(first_of_kind), None)


def _counts(sheet: Sheet) -> bool:
    """Whether the first column holds numbers alone, as a frame's default index does."""
    return not np.isnan(sheet.body.values[sheet.body.column(0)]).any()
