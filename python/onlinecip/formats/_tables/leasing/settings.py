"""The options of `read` that bear on usage and offers, and what their headers mean."""

import re
from datetime import UTC, tzinfo
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from ...._errors import InvalidInputError
from ...._instance.times import span
from ..cells.roles import CURRENCY, Columns, Roles, plain
from .dates import ORDERS

REPEATS = ("sum", "max")

_COST = "(?:price|cost|rate|fee|charge|payment|part)"
# Headers are compared in lower case, without spaces, punctuation or a currency.
_SPELLINGS = {
    "time": r"(?:date)?time(?:stamp)?(?:utc|local)?|date|day|hour|hr|week|month|period|when|ts|ds|t"
    r"|\w*start(?:date)?(?:time)?(?:utc)?|usagedate(?:time)?|from|datum|zeit",
    "end": r"\w*(?:usage|period|interval)end\w*|(?:end|stop)(?:date)?(?:time)?(?:utc)?|to",
    "resource": r"resource|resourcetype|metric|instancetype|machinetype",
    "amount": r"\w*(?:usage|consumed)(?:amount|quantity)|amount|quantity|qty|value|usage"
    r"|demand|count",
    "name": r"(?:offer|plan)(?:name|id)?|name|variable|option",
    "term": r"(?:term|duration|length|leasecontractlength)(?:in)?(?:[a-z]+s|h|d|min)?",
    "hourly": rf"hourly{_COST}?|(?:{_COST}|)(?:per|an)(?:hour|hr|h)|{_COST}(?:hour|hr|h|hourly)",
    "monthly": rf"monthly{_COST}?|(?:{_COST}|)per(?:month|mo)|{_COST}(?:month|mo|monthly)",
    "upfront": rf"upfront{_COST}?|{_COST}upfront",
    "price": r"(?:total|unit|term)?(?:price|cost)s?(?:perterm|perunit)?",
    "limit": r"limit|max|maximum|maxunits|upperbound|quota",
    "held": r"(?:units|already)?(?:held|owned)(?:units)?",
    "until": r"(?:held|owned)?until|expires(?:on|at)?|expiry(?:date)?|expiration(?:date)?",
    "note": r"notes?|comments?|description",
}
_SPELLING = re.compile("|".join(f"(?P<{role}>{text})" for role, text in _SPELLINGS.items()))
CURRENCY_WORD = re.compile(rf"(?<![a-zA-Z])(?:in[ _])?({CURRENCY})(?![a-zA-Z])")
_ZONE = re.compile(r"\((?:UTC|GMT|[A-Z]{1,3}T|local|\w+/\w+)\)")


class LeaseRoles(Roles):
    """The ``columns=`` of one call, which covers both its usage and its offers."""

    names = (*(role for role in _SPELLINGS if role != "note"), "skip")
    single = tuple(role for role in _SPELLINGS if role not in ("time", "name"))

    @staticmethod
    def usual(header: str) -> str | None:
        match = _SPELLING.fullmatch(plain(_ZONE.sub("", CURRENCY_WORD.sub("", header[:200]))))
        return match.lastgroup if match else None

    def assign(self, headers: list[str]) -> dict[str, list[int]]:
        """A term stays the term when it is also part of a name."""
        found = super().assign(headers)
        terms = [at for at in found.get("name", ()) if self.usual(headers[at]) == "term"]
        return ({"term": terms[:1]} if terms else {}) | found


class Settings(NamedTuple):
    roles: Roles
    zone: tzinfo | None = None
    dates: str | None = None
    #: In ticks, and whether it is a duration.
    step: tuple[float, bool | None] | None = None
    repeats: str | None = None


def settings_of(
    columns: Columns | None, zone: Any, dates: Any, step: Any, repeats: Any
) -> Settings:
    """Check the options as the user gave them."""
    for name, value, choices in ("dates", dates, ORDERS), ("repeats", repeats, REPEATS):
        if value is not None and value not in choices:
            raise InvalidInputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    if step is not None and (step := span(step, "step"))[1] is None:
        raise InvalidInputError("step must be finite")
    return Settings(LeaseRoles(columns), _zone(zone), dates, step, repeats)


def _zone(zone: Any) -> tzinfo | None:
    zone = getattr(zone, "zone", zone)  # a zone of pytz does not know the repeated hour
    if zone is None or isinstance(zone, tzinfo):
        return zone
    if not isinstance(zone, str):
        raise TypeError(f"zone must be a name or a tzinfo, not {type(zone).__name__}")
    try:
        return UTC if zone.upper() == "UTC" else ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        raise InvalidInputError(
            f"unknown zone {zone!r}: give a name such as 'Europe/Berlin' or 'UTC'"
        ) from None
