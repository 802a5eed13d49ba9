"""The two sides of a wide table: its names, and the rows and columns that have a role."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ...._errors import FormatError
from ...._instance.instance import Integers, first_repeat
from ..._bytes.grid import Form, Ids
from ..._bytes.text import excerpt
from ..cells.escape import ERRORS
from ..cells.header import KEY_ROLES
from ..cells.keys import Keys, read_keys
from ..cells.marks import is_mark
from ..cells.roles import Roles, is_silenced, is_total, plain, usual_role
from ..cells.sheet import Sheet
from ..cells.values import MISSING
from .skipped import ID, holds_quantities

_MARGINS = ("cost", "upper_bound", "rhs")
# In a matrix these head a margin. In a long table they are too vague.
_MORE_SPELLINGS = dict.fromkeys(("demands", "required", "requirement", "requirements"), "rhs")
_MORE_SPELLINGS |= {"prices": "cost"}


@dataclass
class Axis:
    """The rows, or the columns. Each has a role, is skipped, or is a member of the matrix."""

    header: str
    labels: list[str]
    lines: Ids
    members: Integers
    roles: dict[str, int]
    noun: str | None = None  # what ``columns=`` says that the members are
    parts: list[str] = field(default_factory=list)

    def keys(self, noun: str) -> Keys:
        names = [self.labels[at] for at in self.members.tolist()]
        lines = self.lines[self.members]
        return Keys(noun, self.header, names, np.arange(len(names)), lines, self.parts or names)


def read_axes(sheet: Sheet, roles: Roles) -> tuple[Axis, Axis, Ids]:
    """Return the rows, the columns, and all the cells below the header."""
    headers, chosen = sheet.headers, roles.chosen(sheet.headers)
    noun = next((role for role in KEY_ROLES if role in chosen), None)
    _drop_comments(sheet)
    if not len(sheet.body):
        raise not_a_table(sheet, "it has no lines below its header")
    grid = sheet.body
    cells = np.stack([grid.column(position) for position in range(len(headers))], axis=1)
    label_columns = chosen[noun] if noun else _label_column(sheet, cells, roles)
    row_labels = [text for at in label_columns for text in grid.texts(grid.distinct(cells[:, at]))]
    if not chosen and _lacks_a_header(sheet, cells, map(_role, headers + row_labels)):
        raise sheet.error("the matrix has no header: add names, or pass format='matrix' (--format)")
    roles.tick_off(row_labels)
    roles.require_all(headers, sheet.header_line)
    if "coefficient" in chosen:
        raise not_a_table(sheet, "a matrix has no coefficient column")
    corner = next(at for at, header in enumerate(headers) if header or at in label_columns)
    sheet.refuse_nameless_cells(corner if label_columns else 1, *label_columns)

    header = ",".join(headers[at] for at in label_columns)
    labels = _labels(sheet, cells[:, label_columns], header, roles)
    down = _axis(sheet, header or "the first column", labels, grid.lines, roles, "row")
    down.noun, down.parts = noun, row_labels if len(label_columns) > 1 else []

    names = ["" if at in label_columns else name for at, name in enumerate(headers)]
    header_lines = np.full(len(names), sheet.header_line, dtype=np.uint32)
    across = _axis(sheet, "the header", names, header_lines, roles, "column")
    for axis, where in ((down, "in its first column"), (across, "in its header")):
        if (name := first_repeat([axis.labels[at] for at in axis.members.tolist()])) is not None:
            raise not_a_table(sheet, f"{excerpt(name)} comes twice {where}")
    kept = [at for at in across.members if _is_data(sheet, at, cells[down.members, at])]
    across.members = np.array(kept, dtype=np.int64)
    is_lone = len(kept) == 1 and not down.roles and not _is_ticks(sheet, cells[down.members, kept])
    if is_lone or not kept or not len(down.members):
        raise not_a_table(sheet, "it does not say how much each variable gives to each constraint")
    return down, across, cells


def not_a_table(sheet: Sheet, why_not_wide: str) -> FormatError:
    """Explain both shapes, since a long table under other headers ends up here."""
    headers = ", ".join([excerpt(header) for header in sheet.headers if header][:8])
    return sheet.error(
        f"found no header line that names constraint and variable among {headers}: say which is "
        "which with columns= (--column variable=NAME --column constraint=NAME). "
        f"Nor is it a matrix, as {why_not_wide}. For usage over time, pass offers= (--offers)"
    )


def _lacks_a_header(sheet: Sheet, cells: Ids, margins: Iterable[str | None]) -> bool:
    """Whether the first line belongs to the matrix, and does not number its columns."""
    grid, ids = sheet.body, sheet.body.ids[: len(sheet.headers)]
    words = [at for at, header in enumerate(sheet.headers) if _is_name(header)]
    if not ids[0] or _heads_names(sheet.headers[0]) or len(words) > 1:
        return False
    numbers = grid.values[(ids := np.delete(ids, words))[ids > 0]]
    if np.isnan(numbers).any():
        return _is_ticks(sheet, ids) and bool(np.isin(ids, cells).all())
    if (np.diff(numbers) > 0).all():
        return bool(numbers.max(initial=0) <= 1) and not any(margins)
    return _is_ticks(sheet, ids) or not (_is_ticks(sheet, cells[:, 1:]) or any(margins))


def _drop_comments(sheet: Sheet) -> None:
    """Refuse a short last line among full ones, too: it was cut."""
    grid = sheet.body
    is_remark = np.array([text[:1] == "#" for text in grid.texts(grid.column(0))], dtype=bool)
    sheet.body = grid.select(~is_remark | (grid.widths > 1))
    width = max(at for at, header in enumerate(sheet.headers) if header or not at) + 1
    if not sheet.typed and len(sheet.body) > 2 and (sheet.body.widths[:-1] >= width).all():
        sheet.require_width(width)


def _label_column(sheet: Sheet, cells: Ids, roles: Roles) -> list[int]:
    """Return the column that names the rows, if one does. Numbers name them only if no words do."""
    grid, headers, chosen = sheet.body, sheet.headers, roles.chosen(sheet.headers)
    used = [at for at in range(len(headers)) if headers[at] or cells[:, at].any()]
    used = [at for at in used if at not in chosen.get("skip", ())]

    def holds_names(at: int) -> bool:
        texts = grid.texts(grid.distinct(cells[:, at]))
        are_times = texts and all(re.search(r"\d[-:/]\d", text) for text in texts)
        return bool(are_times or any(map(_is_name, texts))) and not holds_quantities(texts)

    if len(used) < 2:
        raise not_a_table(sheet, "it has one column")
    first, second = used[:2]
    if holds_names(first):
        return [first]
    header, ids = headers[first], cells[:, first]
    is_index = not header or is_silenced(header)
    if (is_index or ID.fullmatch(header)) and holds_names(second):
        return [second]
    only_counts = is_index and np.array_equal(grid.values[ids], np.arange(len(ids)))
    if (is_index and not only_counts) or _heads_names(headers[second if is_index else first]):
        return [second if only_counts else first]
    unique = [at for at in used if len(grid.distinct(cells[:, at])) == len(grid)]
    named = [at for at in unique if usual_role(headers[at]) != "note" and holds_names(at)][:1]
    if named or is_index or _role(header) or [first] in map(chosen.get, _MARGINS):
        return named or [first] * is_index
    is_data = _is_ticks(sheet, ids)
    if first in unique:
        note = f"the numbers in {excerpt(header)} are taken for {'entries' if is_data else 'names'}"
        sheet.notes.append(f"{note}; if they are not, start each line with a name in words")
    return [] if is_data else [first]


def _heads_names(header: str) -> bool:
    return usual_role(header) in KEY_ROLES or ID.fullmatch(header) is not None


def _is_name(cell: str) -> bool:
    is_value = is_mark(cell) or cell.lower() in MISSING or cell in ERRORS
    return not is_value and any(map(str.isalpha, cell))


def _is_ticks(sheet: Sheet, ids: Ids) -> bool:
    distinct = sheet.body.distinct(ids)
    others = distinct[~np.isin(sheet.body.values[distinct], (0, 1))]
    return all(map(is_mark, sheet.body.texts(others)))


def _labels(sheet: Sheet, columns: Ids, header: str, roles: Roles) -> list[str]:
    """Name each row. A margin needs its name in only one of several columns."""
    if not columns.size:
        return [str(number + 1) for number in range(len(columns))]
    grid = sheet.body
    labels = grid.texts(columns.max(axis=1))
    lone = np.count_nonzero(columns, axis=1) == 1
    chosen = roles.chosen(labels).values()
    for at in np.flatnonzero(lone).tolist() if columns.shape[1] > 1 else ():
        lone[at] = bool(_role(labels[at]) or is_total(labels[at]) or [at] in chosen)
    rest = np.flatnonzero(~lone)
    keys = read_keys(grid, list(columns[rest].T), grid.lines[rest], "name", header)
    for at, code in zip(rest.tolist(), keys.codes.tolist(), strict=True):
        labels[at] = keys.names[code]
    return labels


def _role(label: str) -> str | None:
    role = usual_role(label, _MORE_SPELLINGS)
    return role if role in (*_MARGINS, "note") else None


def _axis(
    sheet: Sheet, header: str, labels: list[str], lines: Ids, roles: Roles, noun: str
) -> Axis:
    chosen = roles.chosen(labels)
    margins = {role: chosen[role][0] for role in _MARGINS if role in chosen}
    taken, members = {*margins.values(), *chosen.get("skip", ())}, []
    for at, label in enumerate(labels):
        # Across a matrix, "#1" and "#2" are names.
        is_silent = noun == "column" and is_silenced(label) and not re.match(r"[# ]*\d", label)
        if not label or at in taken or is_silent:
            continue
        role = _role(label)
        if role in margins and role not in chosen:
            raise sheet.both_mean(role, labels[margins[role]], label)
        if is_total(label) or role in roles.given or role == "note":
            sheet.notes.append(f"{noun} {excerpt(label)} is skipped")
        elif role:
            margins[role] = at
        else:
            members.append(at)
    return Axis(header, labels, lines, np.array(members, dtype=np.int64), margins)


def _is_data(sheet: Sheet, at: int, ids: Ids) -> bool:
    """Skip a column of remarks. One word among blanks may be a mark, and is refused later."""
    header, texts = sheet.headers[at], sheet.body.texts(sheet.body.distinct(ids))
    is_id = (plain(header) == "id" or (not at and ID.fullmatch(header))) and len(texts) == len(ids)
    are_words = all(map(_is_name, texts)) and (sheet.body.forms[ids] == Form.TEXT).all()
    if is_id or (are_words and (len(texts) > 1 or ids.all()) and not holds_quantities(texts)):
        sheet.notes.append(f"column {excerpt(header)} is skipped")
        return False
    return True
