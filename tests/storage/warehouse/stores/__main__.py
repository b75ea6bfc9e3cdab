import json
import tarfile
import tempfile
from pathlib import Path

from storage.warehouse.published import open_published
from storage.warehouse.schema import VERSION
from tests.projects import CORE, Project, sample_prices
from tests.storage.warehouse.stores import digest

with tempfile.TemporaryDirectory() as folder:
    prices = sample_prices("2019-01-01", "2020-03-16").select("date", "AAPL", "JPM", "XOM")
    books = {"core": CORE | {"limits": {"var": "3%"}}, "desk": {"positions": "desk.csv"}}
    books["kept"] = {"positions": "desk.csv", "history": "keep"}
    models = {name: {"method": name, "window": 252} for name in ("ensemble", "historical")}
    project = Project(folder, prices, portfolios=books, models=models, backtest={"window": 10})
    project.configure(data={"prices": "prices.csv", "rates": 0.015})
    project.write("desk.csv", "symbol,quantity\nAAPL,100\nAAPL200619P00060000,1\nCASH,500\n")
    project.backfill("2020-02-14", "2020-03-13")
    project.write("desk.csv", "symbol,quantity\nAAPL,150\nAAPL200619P00060000,1\nCASH,500\n")
    project.run("2020-03-16")
    with open_published(project.store) as con:
        query = """SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()
                   WHERE database_name = 'store' AND schema_name = 'main' GROUP BY 1"""
        tables = {
            t: [columns, digest(con, t, columns)] for t, columns in con.execute(query).fetchall()
        }
    project.write("tables.json", json.dumps(tables, sort_keys=True))
    with tarfile.open(Path(__file__).with_name(f"version-{VERSION}.tar.xz"), "x:xz") as archive:
        for name in (
            "tailwatch.yaml",
            "prices.csv",
            "desk.csv",
            "tables.json",
            "store/risk.duckdb",
        ):
            archive.add(project.folder / name, name)
