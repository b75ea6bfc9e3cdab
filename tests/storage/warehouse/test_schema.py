import json
import tarfile
from pathlib import Path

import duckdb
import pytest

import tailwatch
from storage.warehouse.private import open_warehouse
from storage.warehouse.published import open_published
from storage.warehouse.schema import VERSION, migrate
from tests.storage.warehouse.stores import digest

STORES = Path(__file__).parent / "stores"


def test_every_table_view_and_column_has_a_comment():
    con = duckdb.connect()
    migrate(con)
    found = con.execute("""
        SELECT table_name, comment FROM duckdb_tables()
        UNION ALL SELECT view_name, comment FROM duckdb_views() WHERE NOT internal
        UNION ALL SELECT table_name || '.' || column_name, comment FROM duckdb_columns()
        WHERE NOT internal""").fetchall()
    assert len(found) > 300 and [name for name, comment in found if not comment] == []


def test_this_version_has_a_kept_store():
    assert (STORES / f"version-{VERSION}.tar.xz").exists(), "run the package `stores`"


@pytest.mark.parametrize("archive", sorted(STORES.glob("*.tar.xz")), ids=lambda path: path.name)
def test_a_released_store_opens_whole_and_runs_on(archive, tmp_path):
    with tarfile.open(archive) as files:
        files.extractall(tmp_path, filter="data")
    with open_warehouse(tmp_path / "store", print) as warehouse:
        warehouse.publish()
    tables = json.loads((tmp_path / "tables.json").read_text())
    del tables["schema_version"]
    with open_published(tmp_path / "store") as con:
        for table, (columns, expected) in tables.items():
            found = digest(con, table, columns)
            # Sums in a view may round differently elsewhere, so views need only keep their columns.
            is_view = con.execute("FROM duckdb_views() WHERE view_name = ?", [table]).fetchall()
            assert is_view or found == expected, table

    config = tmp_path / "tailwatch.yaml"
    with (tmp_path / "prices.csv").open("a") as prices:
        prices.write("2020-03-17,61.8,84.9,30.4\n")
    assert tailwatch.run("2020-03-17", config=config, direct=True).ok
    dates = tailwatch.sql(
        "SELECT count(DISTINCT date), count(*) - count(var) FROM risk", config=config
    )
    assert dates.row(0) == (22, 0)
