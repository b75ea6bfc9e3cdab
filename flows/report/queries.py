"""The report's SQL, one query a file."""

from pathlib import Path

FOLDER = Path(__file__).parent / "sql"


def query(name: str) -> str:
    return (FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def queries(folder: str) -> dict[str, str]:
    """Each query of a folder, by its name."""
    paths = sorted((FOLDER / folder).glob("*.sql"))
    return {path.stem: query(f"{folder}/{path.stem}") for path in paths}
