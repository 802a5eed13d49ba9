"""The lines that ``onlinecip stream`` takes: those of the ``.jsonl`` format, and its own."""

from datetime import datetime
from typing import Any, NamedTuple, TypeAlias

from ..._errors import FormatError
from ...formats._bytes.text import excerpt
from ...formats._lines import one_line as json_line
from ...formats._lines.moments import parse_time
from ...formats._lines.one_line import NULL, NUMBER, HeaderLine, LeaseLine, RowLine, VariableLine

#: A variable's name, or its index.
Reference: TypeAlias = str | int


class Header(NamedTuple):
    line: HeaderLine
    owned: list[float] | None


class Variable(NamedTuple):
    line: VariableLine
    owned: float


class Demand(NamedTuple):
    variables: list[Reference] | list[int]
    coefficients: list[float] | None
    rhs: float
    #: Whether the answer is to be by name too.
    by_name: bool
    is_quote: bool
    at: float | datetime | None


class Price(NamedTuple):
    variable: Reference
    price: float


class Stock(NamedTuple):
    variable: Reference
    units: float | None


class Totals(NamedTuple):
    pass


class Advance(NamedTuple):
    to: float | datetime


class Recommend(NamedTuple):
    pass


Request: TypeAlias = (
    Header | Variable | Demand | Price | Stock | Totals | LeaseLine | Advance | Recommend
)

#: The key that marks each kind of line, and the others that it may have.
_KEYS = {
    "indices": ["coefficients", "rhs", "quote", "at"],
    "row": ["rhs", "quote", "at"],
    "price": ["variable"],
    "stock": ["variable"],
    "cost": ["upper_bound", "owned", "term"],
    "costs": ["upper_bounds", "names", "owned", "terms", "end"],
    "lease": ["amount", "until", "start"],
    "advance": [],
    "totals": [],
    "recommend": [],
}
#: Any line may have these, and gets them back in its answer.
_ECHOED: dict[str, set[type]] = {"name": {str}, "request_id": {str, int}}
_PLAIN_ROW = frozenset(RowLine._fields)
_ALLOWED = {mark: [mark, *others, *_ECHOED] for mark, others in _KEYS.items()}


def echo(fields: dict[str, Any]) -> dict[str, Any]:
    """What lets a sender match an answer to its line, even to one that is refused."""
    return {key: fields[key] for key, types in _ECHOED.items() if type(fields.get(key)) in types}


def parse(fields: dict[str, Any]) -> Request:
    """Check a line's keys and types. Ranges are left to the solver."""
    if "indices" in fields and _PLAIN_ROW.issuperset(fields):
        return _from_file_format(fields, fields)  # most lines, so they are not checked twice
    mark = next((key for key in _KEYS if key in fields), None)
    if mark is None:
        json_line.check_keys(fields, [key for keys in _ALLOWED.values() for key in keys])
        raise FormatError("a line needs one of " + ", ".join(f'"{key}"' for key in _KEYS))
    json_line.check_keys(fields, _ALLOWED[mark])
    for key in _ECHOED.keys() & fields.keys():
        json_line.scalar(fields, key, _ECHOED[key] | NULL)
    if mark == "row":
        return _named_demand(fields)
    if mark == "price":
        return Price(_reference(fields), json_line.scalar(fields, "price", NUMBER))
    if mark == "stock":
        return Stock(_reference(fields), json_line.scalar(fields, "stock", NUMBER | NULL))
    if mark in ("totals", "recommend"):
        if fields[mark] is not True:
            raise FormatError(f'expected true in "{mark}"')
        return Totals() if mark == "totals" else Recommend()
    if mark == "advance":
        if (to := parse_time(fields[mark], mark)) is None:
            raise FormatError('expected a time in "advance", found null')
        return Advance(to)
    own = ("quote", "owned", "request_id", "name" if mark in ("costs", "lease") else None)
    return _from_file_format(fields, {key: fields[key] for key in fields if key not in own})


def only_reads(request: Request | None) -> bool:
    return request.is_quote if type(request) is Demand else type(request) in (Totals, Recommend)


def _from_file_format(fields: dict[str, Any], known_to_files: dict[str, Any]) -> Request:
    if isinstance(indices := fields.get("indices"), list) and indices and type(indices[0]) is str:
        raise FormatError('expected a number in "indices"; names go in "row"')
    line = json_line.from_fields(known_to_files)
    if isinstance(line, RowLine):
        return Demand(line.indices, line.coefficients, line.rhs, False, _is_quote(fields), line.at)
    if isinstance(line, LeaseLine):
        return line
    if isinstance(line, VariableLine):
        return Variable(line, json_line.scalar(fields, "owned", NUMBER | NULL) or 0)
    if fields.get("owned") is None:
        return Header(line, None)
    return Header(line, json_line.items(fields, "owned", NUMBER, like="costs"))


def _named_demand(fields: dict[str, Any]) -> Demand:
    row, coefficients = fields["row"], None
    if isinstance(row, dict):
        coefficients = json_line.items({"row": list(row.values())}, "row", NUMBER)
    elif isinstance(row, list):
        json_line.items(fields, "row", {str, int})
    else:
        raise FormatError(f'"row" must be {{name: coefficient}} or [names], not {excerpt(row)}')
    rhs = json_line.scalar(fields, "rhs", NUMBER) if "rhs" in fields else 1.0
    at = parse_time(fields.get("at"), "at")
    return Demand(list(row), coefficients, rhs, True, _is_quote(fields), at)


def _is_quote(fields: dict[str, Any]) -> bool:
    # Anything doubtful is refused, since the other reading buys.
    if type(is_quote := fields.get("quote", False)) is not bool:
        raise FormatError(f'expected true or false in "quote", found {excerpt(is_quote)}')
    return is_quote


def _reference(fields: dict[str, Any]) -> Reference:
    if type(variable := fields.get("variable")) not in (str, int):
        raise FormatError('this line needs "variable": a name or an index')
    return variable  # type: ignore[return-value]
