"""The store's version, and the migrations that bring it forward."""

from pathlib import Path

from duckdb import DuckDBPyConnection

from storage.errors import InputError

MIGRATIONS = sorted((Path(__file__).parent / "migrations").glob("*.sql"))
VERSION = int(MIGRATIONS[-1].name[:4])

_VERSION_TABLE = """
CREATE TABLE schema_version (version INTEGER NOT NULL);
COMMENT ON TABLE schema_version IS 'One row: the version of this store''s tables.';
COMMENT ON COLUMN schema_version.version IS 'The number of the last migration applied.';
INSERT INTO schema_version VALUES (0);
"""


def has_table(con: DuckDBPyConnection, table: str) -> bool:
    """A published store is that of an older release until the next run."""
    return bool(con.execute(f"FROM duckdb_tables() WHERE table_name = '{table}'").fetchall())


def has_column(con: DuckDBPyConnection, table: str, column: str) -> bool:
    query = "FROM duckdb_columns() WHERE table_name = ? AND column_name = ?"
    return bool(con.execute(query, [table, column]).fetchall())


def highest(con: DuckDBPyConnection, table: str, column: str) -> int:
    """0 if the table is empty, or does not exist yet."""
    if not has_table(con, table):
        return 0
    return con.execute(f"SELECT coalesce(max({column}), 0) FROM {table}").fetchall()[0][0]


def check_version(con: DuckDBPyConnection, path: Path) -> None:
    version = highest(con, "schema_version", "version")
    if version > VERSION:
        raise InputError(
            f"{path} has schema version {version}, and this Tailwatch knows up to {VERSION}. "
            "Upgrade Tailwatch; the store was not touched."
        )


def migrate(con: DuckDBPyConnection) -> None:
    version = highest(con, "schema_version", "version")
    if version == 0:
        con.execute(_VERSION_TABLE)
    if version < VERSION:
        for migration in MIGRATIONS:
            if int(migration.name[:4]) > version:
                con.execute(migration.read_text(encoding="utf-8"))
        con.execute(f"UPDATE schema_version SET version = {VERSION}")
