"""Reads a table of either shape, and picks the sheet of a workbook."""

from collections.abc import Callable
from typing import TypeVar

from ..._errors import FormatError
from ..._instance.instance import Instance
from .._bytes.text import excerpt
from .cells.header import KEY_ROLES, find_any_header, find_header
from .cells.roles import Roles
from .cells.sheet import Sheet, no_header
from .layouts.catalogue import Catalogue, Settings, read_catalogue
from .layouts.long import OPTIONAL_ROLES, read_long
from .layouts.wide import read_wide
from .sources.source import Source

T = TypeVar("T")


def read_table(sheets: dict[str, Source], settings: Settings) -> tuple[Instance, list[str]]:
    """Return the instance, and notes on what was skipped or assumed."""

    def read(source: Source) -> tuple[Instance, list[str]]:
        named = find_header(source.data, KEY_ROLES, settings.roles)
        if not (header := named or find_any_header(source.data, "," if source.typed else None)):
            raise no_header(KEY_ROLES, OPTIONAL_ROLES)
        sheet = Sheet(source, header, settings.roles)
        return (read_long if named else read_wide)(sheet, settings), sheet.notes

    return the_one_sheet(sheets, read)


def read_variables(
    sheets: dict[str, Source], entries: dict[str, Source], roles: Roles
) -> tuple[Catalogue, list[str]]:
    """Read the second table, which goes with the table of `entries`."""
    complete = [*KEY_ROLES, "coefficient", "rhs"]
    is_complete = any(find_header(source.data, complete, roles) for source in entries.values())
    # The entries may be another sheet of the same workbook.
    rest = {name: it for name, it in sheets.items() if not find_header(it.data, KEY_ROLES, roles)}
    return the_one_sheet(rest or sheets, lambda source: read_catalogue(source, roles, is_complete))


def the_one_sheet(
    sheets: dict[str, Source], read: Callable[[Source], tuple[T, list[str]]]
) -> tuple[T, list[str]]:
    """Read the only sheet that can be read."""
    if len(sheets) == 1:
        return read(*sheets.values())
    results, faults = {}, {}
    for title, source in sheets.items():
        try:
            results[title] = read(source)
        except FormatError as error:
            faults[title] = error
    if not results:
        details = "".join(f"\n  {excerpt(title)}: {fault}" for title, fault in faults.items())
        raise FormatError(f"no sheet of the workbook can be read{details}")
    # A sheet with a fault in it may be the one that is meant.
    rivals = [title for title in faults if find_header(sheets[title].data, KEY_ROLES, Roles())]
    if len(results) > 1 or rivals:
        titles = " and ".join(map(excerpt, [*results, *rivals]))
        raise FormatError(f"sheets {titles} each hold a table: pass sheet= (--sheet) to choose")
    ((title, (result, notes)),) = results.items()
    skipped = ", ".join(map(excerpt, faults))
    return result, [f"only sheet {excerpt(title)} is read, not {skipped}", *notes]
