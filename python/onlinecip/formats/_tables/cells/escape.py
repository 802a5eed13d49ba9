"""Keeps a name text when a spreadsheet opens delimited text, and undoes that on reading."""

import re

# What a spreadsheet shows for a formula that failed, in the languages that are most met.
ERRORS = {
    *("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"),
    *("#ERROR!", "#NV", "#WERT!", "#BEZUG!", "#N/D", "#N/B", "#VALEUR!", "#VALOR!", "#\xa1REF!"),
}
# What a join or an export writes where there is no name.
PLACEHOLDERS = {
    *("NA", "N/A", "n/a", "<NA>", "NaN", "nan", "None", *ERRORS),
    *("NULL", "Null", "null", "(null)", "\\N", "(blank)"),
}

# What a spreadsheet would take for a formula, or would rewrite as a number, a date or a boolean.
_NOT_PLAIN_TEXT = re.compile(
    r"[\s=+\-@']|(?![1-9]\d{0,10}$|0$)[($€£]?[\d.,][\d\s.,/:%)eE+-]*$|(true|false)$"
    r"|(\d+[ /-]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*(?(2)|[ /-]?\d)[\d /-]*$",
    re.IGNORECASE,
)
# A spreadsheet that expects another separator starts a cell there, whatever is quoted.
_FORMULA = r"""(?='*+[ "]*+[=+\-@])"""


def escape_start(name: str) -> str:
    return f"'{name}" if _NOT_PLAIN_TEXT.match(name) else name


def escape(name: str, delimiter: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would not show as it is."""
    return escape_start(re.sub(_separator(delimiter) + _FORMULA, r"\1'", name))


def unescape(cell: str, delimiter: str) -> str:
    if cell.startswith("'") and (_NOT_PLAIN_TEXT.match(cell, 1) or cell[1:] in PLACEHOLDERS):
        cell = cell[1:]
    return re.sub(f"{_separator(delimiter)}'{_FORMULA}", r"\1", cell) if "'" in cell else cell


def _separator(delimiter: str) -> str:
    # A comma is safe in a comma-separated file, where it is quoted.
    return r"(?!^\s)([;\t\n\r])" if delimiter == "," else r"(?!^\s)([;\t\n\r,])"
