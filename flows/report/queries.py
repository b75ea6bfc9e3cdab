"""The report's SQL, one query a file."""

from pathlib import Path

FOLDER = Path(__file__).parent / "sql"


def query(name: str) -> str:
    return (FOLDER / f"{name}.sql").read_text(encoding="utf-8")
