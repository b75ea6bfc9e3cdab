"""The file, and the first screen, which needs no browser."""

import datetime as dt
import subprocess
import sys

import polars as pl
import pytest

from flows.report import scope, write_report
from flows.report.rendering import render
from flows.report.today import Level, read_today
from flows.report.volatility import volatility_paths
from storage.config.project import load_config
from storage.errors import InputError
from storage.warehouse.published import open_published
from tests.flows.report.reading import report_of
from tests.projects import CORE, Project, sample_prices

EVENING = dt.datetime(2020, 12, 31, 23, tzinfo=dt.UTC)


def standings(project, now=EVENING):
    with open_published(project.store) as con:
        return {s.figures["portfolio"]: s for s in read_today(con, now).standings}


def reasons(standing):
    return [words for _, words in standing.reasons]


def test_without_a_store_the_page_says_what_to_run(tmp_path):
    project = Project(tmp_path)
    page = report_of(project, "new/folder/page.html")
    assert "tailwatch backfill" in page.read_text()
    assert list(page.parent.iterdir()) == [page]
    assert not project.store.exists()


@pytest.mark.parametrize(
    "name",
    [
        "store/risk.duckdb", "store/../store/work.duckdb", "store/work.duckdb.wal",
        "store/work.lock", "store/raw/page.html", "store", "tailwatch.yaml", "prices.csv",
        "prices.csv/page.html", ".", "link.html", "x" * 300, "nul\0.html",
    ],
    ids=lambda name: repr(name[:30]),
)  # fmt: skip
def test_a_bad_path_is_refused_and_nothing_changes(tmp_path, name):
    project = Project(tmp_path)
    (tmp_path / "link.html").symlink_to(project.config)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*")}
    with pytest.raises(InputError, match="Give another path"):
        report_of(project, name)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*")} == before


def test_a_full_disk_leaves_the_last_page(tmp_path, monkeypatch):
    config = load_config(Project(tmp_path).config)
    page = write_report(config, tmp_path / "out" / "page")
    old = page.read_text()

    def half_written(path, text, encoding):
        path.write_bytes(text[:100].encode())
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(page), "write_text", half_written)
    with pytest.raises(InputError, match="No space left"):
        write_report(config, page)
    assert page.read_text() == old
    assert list(page.parent.iterdir()) == [page]


@pytest.mark.outside
def test_the_command_imports_nothing_slow_and_shows_no_secret(fund, tmp_path, monkeypatch):
    monkeypatch.setenv("TAILWATCH_WEBHOOK", "http://127.0.0.1/s3cr3t")
    script = (
        "import sys; from flows.cli.commands import execute; assert execute(sys.argv[1:]) == 0; "
        "print({'prefect', 'plotly', 'pandas', 'yfinance'} & set(sys.modules))"
    )
    arguments = ["report", "--config", fund.config, "--out", tmp_path / "page.html"]
    output = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True)
    assert output.splitlines()[-1] == "set()"
    page = (tmp_path / "page.html").read_text()
    assert "s3cr3t" not in page
    assert str(fund.folder) not in page


def test_standings(fund):
    found = standings(fund)
    assert found["core"].level == found["unpriced"].level == Level.ACT
    assert "VaR limit breached" in reasons(found["core"])
    assert reasons(found["unpriced"])[:2] == [
        "No VaR: data is missing",
        "VaR limit cannot be checked",
    ]
    for standing in found.values():
        amber = "Losses exceeded VaR too often (amber zone)" in reasons(standing)
        assert amber == (standing.figures["zone"] == "amber")


def test_old_results_bad_prices_and_removed_portfolios(tmp_path):
    slip = pl.when(pl.col("date") == dt.date(2020, 6, 1)).then(100).otherwise(1)
    prices = sample_prices().with_columns(pl.col("WMT") * slip)
    calm = {"notional": 1000, "weights": ["MRK"]}
    portfolios = {"calm": calm, "slip": {**calm, "weights": ["WMT"]}}
    project = Project(
        tmp_path, prices, portfolios={**portfolios, "dropped": CORE}, backtest={"window": 20}
    )
    project.backfill("2020-11-02", "2020-12-30")
    project.configure(portfolios=portfolios)
    project.backfill("2020-12-31", "2020-12-31")
    config = load_config(project.config)

    found = standings(project)
    assert found["calm"].level == Level.FINE
    assert reasons(found["slip"]) == ["The market data has warnings"]
    page = render(config, EVENING)
    assert "WMT: unit error" in page
    assert "dropped" not in found
    assert "Out of date" not in page

    later = dt.datetime.now(dt.UTC)
    assert reasons(standings(project, later)["calm"]) == [
        "Out of date: these figures are for 2020-12-31"
    ]
    assert "Out of date: results for calm, slip end on 2020-12-31" in render(config, later)


def test_the_scope_is_bounded_and_follows_attention():
    def chosen(portfolios, days, series=20):
        return scope.choose([scope.Size(str(i), series, days) for i in range(portfolios)])

    assert len(chosen(20, 5040).whole) == 20
    large = chosen(1000, 2520)
    assert large == chosen(200, 2520)
    kept = large.whole + large.headline
    assert kept == [str(i) for i in range(len(kept))]
    assert 0 < len(large.whole) * 20 * 2520 <= scope.WHOLE_POINTS
    assert chosen(1, 9000, series=400) == scope.Scope([], ["0"])


def test_the_volatility_path_agrees_with_arch_and_needs_the_stored_end():
    from arch import arch_model

    x = sample_prices()["JPM"].pct_change().drop_nulls().to_numpy()
    fixed = arch_model(100 * x, mean="Zero", o=1).fix([0.05, 0.04, 0.15, 0.85])
    end = fixed.forecast().variance.iloc[-1, 0] ** 0.5 / 100
    fits = pl.DataFrame({"id": [1, 2], "next_day_volatility": [end, 1.05 * end]}).with_columns(
        mean=0.0, omega=0.05e-4, alpha=0.04, gamma=0.15, beta=0.85, persistence=0.965,
        jump_limit=pl.lit(None, pl.Float64),
    )  # fmt: skip
    returns = pl.concat(pl.DataFrame({"id": i, "day": range(len(x)), "x": x}) for i in (1, 2))
    paths = volatility_paths(fits, returns)
    assert paths["id"].unique().to_list() == [1]
    wanted = fixed.conditional_volatility[201:] / 100  # once the two starts are forgotten
    assert paths["volatility"].to_numpy()[200:-1] == pytest.approx(wanted, rel=1e-8)
