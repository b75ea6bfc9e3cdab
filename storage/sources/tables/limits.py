"""How large a file may be. docs/files.md states these limits."""

from pathlib import Path

from storage.errors import InputError

FILE_BYTES = 500_000_000
EXPANDED_BYTES = 500_000_000  # of a workbook or a Parquet file
ROWS = 10_000_000
COLUMNS = 20_000
CELLS = 50_000_000
VALUES = 20_000_000  # rows × the columns of figures that are asked for
WORKBOOK_CELLS = 5_000_000  # the rectangles from A1 to each sheet's last cell
HOLDING_ROWS = 1_000_000
OFX_TAGS = 5_000_000
FILES = 20_000


def within(path: Path, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"{path}: {size:,} {what} is over the limit of {limit:,}. "
            "Remove what is not needed, or split it into several files in one folder."
        )
