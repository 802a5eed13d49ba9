"""Terms as price lists, spreadsheets and pandas spell them."""

import math
import re

from ...._instance.times import span

_FOR_GOOD = re.compile(r"|for ?(?:good|ever)|perpetual|permanent|lifetime|none|inf|nat|nan|-")
_WORDS = {"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month"}
_WORDS |= {"yearly": "year", "annual": "year", "annually": "year"}
_CLOCK = re.compile(r",? ?\b(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?$")
_ISO = re.compile(r"p(?=.)((?:\d+[ywd])*)(?:(\d+)m)?((?:\d+d)?)(?:t((?:[\d.]+[hms])+))?")
_HEADER_UNIT = re.compile(
    r"(second|minute|min|hour|hr|day|week|month|year|yr)s?\W*$|[\W_](h|d)\W*$", re.IGNORECASE
)


def parse_term(cell: str, header: str) -> tuple[float, bool | None]:
    """Return ticks and whether they are a duration, as `span` does. The header may give a unit."""
    text = " ".join(cell[:200].lower().split()).removeprefix("per ")
    if _FOR_GOOD.fullmatch(text):
        return math.inf, None
    text = re.sub(r"^(\d+),(\d\d?)\b", r"\1.\2", _WORDS.get(text, text))
    if re.fullmatch(r"\d+(?:\.\d+)?", text):
        if (unit := _HEADER_UNIT.search(header[-50:])) is None:
            return span(float(text), "the term")
        text = text.removesuffix(".0") + (unit[1] or unit[2]).lower()
    elif text.isalpha():
        text = f"1 {text}"
    elif iso := _ISO.fullmatch(text):
        months = f"{iso[2]} months" if iso[2] else ""
        text = iso[1] + months + iso[3] + (iso[4] or "").replace("m", "min")
    text = _CLOCK.sub(lambda clock: f" {clock[1]}h {clock[2]}min {clock[3] or 0}s", text)
    return span(text, "the term")
