"""How large a file may be. docs/files.md states these limits."""

from pathlib import Path

from storage.errors import InputError

FILE_BYTES = 500_000_000
EXPANDED_BYTES = 500_000_000  # a workbook's parts, or a compressed file's text
ROWS = 10_000_000
COLUMNS = 20_000
CELLS = 50_000_000
WORKBOOK_CELLS = 10_000_000  # the rectangle from A1 to a sheet's last cell
HOLDING_ROWS = 2_000_000
FILES = 20_000


def within(path: Path, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"{path}: {size:,} {what} is over the limit of {limit:,}. "
            "Remove what is not needed, or split it into several files in one folder."
        )
