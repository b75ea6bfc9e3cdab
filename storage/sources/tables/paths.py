"""The files that a source names."""

import difflib
import glob
from itertools import islice
from pathlib import Path

from storage.errors import InputError
from storage.sources.spec import FileSource
from storage.sources.tables import limits

# Old workbooks are listed so that they are refused aloud, not passed over.
SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".parquet", ".pq", ".xls", ".ods"}
SUFFIXES |= {".ofx", ".qfx"}


def location(source: FileSource) -> Path:
    return source.folder / Path(source.path).expanduser()


def find_files(source: FileSource) -> list[Path]:
    """The file itself, the tables in a folder, or the matches of a glob, in name order."""
    try:
        place = location(source)
        if place.is_file():
            return [place]
        if place.is_dir():
            found = [p for p in place.iterdir() if _is_table(p)]
        elif place.exists():
            raise InputError(f"{place} is not a regular file. Give a file, a folder or a glob.")
        else:
            pattern = str(Path(source.path).expanduser())
            names = glob.iglob(pattern, root_dir=source.folder, recursive=True)  # noqa: PTH207
            found = [source.folder / name for name in islice(names, limits.FILES + 1)]
        limits.within(place, len(found), limits.FILES, "files")
        # Spreadsheet programs keep a lock file beside each open workbook.
        files = sorted(p for p in found if not p.is_dir() and not p.name.startswith((".", "~$")))
        if not files:
            raise InputError(_nothing_at(place))
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{source.path[:200]!r} cannot be read: {reason}. Correct the path."
        ) from None
    return files


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and path.stem.lower() not in ("readme", "license")


def _nothing_at(place: Path) -> str:
    if place.is_dir():
        return f"{place} holds no CSV, TSV, TXT, XLSX or Parquet file. Add one or correct the path."
    beside = [p.name for p in islice(place.parent.iterdir(), 1000)] if place.parent.is_dir() else []
    near = difflib.get_close_matches(place.name, beside, n=1)
    hint = f"Did you mean {near[0]}?" if near else "Paths are relative to the configuration file."
    return f"{place}: no such file. {hint}"
