"""From a file to its table, whatever the format."""

import difflib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from storage.errors import InputError
from storage.sources.spec import FileSource, Returned
from storage.sources.tables import limits
from storage.sources.tables.grid import Grid, Row, shown
from storage.sources.tables.names import Vocabulary
from storage.sources.tables.paths import find_files
from storage.sources.tables.table import Table
from storage.sources.tables.text import first_rows, text_grid, text_lines

TOP = 100  # the header is looked for in so many lines
FindHeader = Callable[[list[Row]], Row | None]


@dataclass(frozen=True)
class Sheet:
    """A workbook's sheet, or the whole of another file. Parquet's `names` are its header."""

    name: str
    grid: Grid
    names: Row | None = None


def load_tables(
    source: FileSource, words: Vocabulary, find_header: FindHeader, needs: str
) -> Iterator[Table]:
    """The table in each file. `needs` says what a header must have, for the error."""
    check_columns(source, words)
    returned = source.content if isinstance(source, Returned) else None
    for path in [Path(source.path)] if returned else find_files(source):
        found = {}
        for sheet in load_sheets(
            path, returned or file_bytes(path), source, words, find_header, needs
        ):
            top = [] if sheet.names else _top(sheet.grid, TOP)
            if header := sheet.names or find_header(top):
                above = tuple(row for row in top if row.line < header.line)
                body = sheet.grid.after(header.line)
                found[sheet.name] = Table(path, source, words, header, above, body)
        if len(found) > 1:
            raise InputError(
                f"{path} has a table on each of the sheets {list(found)}. Choose one with `sheet`."
            )
        yield found.popitem()[1]


def check_columns(source: FileSource, words: Vocabulary) -> None:
    for name in source.columns.keys() - words.keys():
        near = difflib.get_close_matches(name, words, n=1)
        hint = f"Did you mean {near[0]}?" if near else f"Use one of {', '.join(words)}."
        raise InputError(f"{source.path}: `columns` has the unknown key {name!r}. {hint}")


def load_sheets(
    path: Path,
    data: bytes,
    source: FileSource,
    words: Vocabulary,
    find_header: FindHeader,
    needs: str,
    depth: int = TOP,
) -> list[Sheet]:
    """All of a file's sheets, of which one at least has a header in its first `depth` lines."""
    if data.startswith(b"PAR1"):
        from storage.sources.tables.parquet import parquet_grid

        names, grid = parquet_grid(path, data)
        return [Sheet("", grid, Row(0, names))]
    if data.startswith(b"PK\x03\x04"):
        from storage.sources.tables.workbook import sheets

        found = [Sheet(name, grid) for name, grid in sheets(path, data, source.sheet)]
        if any(find_header(_top(sheet.grid, depth)) for sheet in found):
            return found
        first = next(filter(None, (_top(sheet.grid, TOP) for sheet in found)), [])
    else:
        lines = text_lines(path, data, source.encoding)
        del data
        for sample in first_rows(path, lines, depth):
            # Further down, blanks would make a header of a sentence.
            header = find_header(_top(sample, depth if sample.separator.strip(" ") else TOP))
            # In "date,<tab>close" the tab is only padding.
            if header and not header.filled[0].endswith((",", ";")):
                grid = text_grid(path, lines, sample.separator)
                if find_header(_top(grid, depth)):
                    return [Sheet("", grid)]
        first = [Row(n, (text,)) for n, text in lines.head(TOP).iter_rows() if text.strip()]
    if not first:
        raise InputError(f"{path} is empty. It needs a header with {needs}, then the rows.")
    mapped = f" `columns` asks for {list(source.columns.values())}." if source.columns else ""
    start = shown(", ".join(first[0].filled))
    raise InputError(
        f"{path}, line {first[0].line}: no header with {needs} in {start} "
        f"or below it.{mapped} Add a header row, or name its columns with `columns`, "
        f"whose keys are {', '.join(words)}."
    )


def _top(grid: Grid, depth: int) -> list[Row]:
    return [row for row in grid.head(depth).rows() if any(row.cells)]


def file_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path} is not a regular file. Remove it or correct the path.")
        limits.within(path, path.stat().st_size, limits.FILE_BYTES, "bytes")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its access.") from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted workbook. Save it as plain XLSX or CSV.")
    if data.startswith((b"\x1f\x8b", b"%PDF")):
        raise InputError(f"{path} is compressed or a PDF. Unpack it, or export the table as CSV.")
    return data
