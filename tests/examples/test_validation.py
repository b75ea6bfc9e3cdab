"""A small version of the validation study, through its command."""

import datetime as dt
import re
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from ruamel.yaml import YAML

import tailwatch
from examples.pages import markdown, with_tables
from examples.validation import study
from tests.fake_yahoo import FakeYahoo
from tests.projects import SAMPLE, Project, sample_prices

pytestmark = pytest.mark.long
PAGE = Path(__file__).parents[2] / "docs" / "validation.md"
OWN_BOOKS = {
    "z|<b>": {"notional": 1000, "weights": {"JPM": 0.5, "XOM": 0.5}},
    "a short": {"notional": 1000, "weights": {"JPM": -1}},
}


def smaller(folder, models=None, data=(), **changes):
    settings = YAML(typ="safe").load(study.HERE / "tailwatch.yaml")
    settings["data"] |= dict(data)
    settings["models"] = {name: settings["models"][name] for name in models or settings["models"]}
    return Project(folder, **settings | changes).config


def own_project(folder, first, end, models=None):
    periods = {name: [first, "2020-12-31"] for name in ("whole", "decade", "covid")}
    return smaller(
        folder, models, {"end": end}, portfolios=OWN_BOOKS, backtest={"periods": periods}
    )


def tables(printed):
    """(query, book, model) → the row's cells by heading."""
    found = {}
    for section in printed.split("## ")[1:]:
        name, *blocks = section.strip().split("\n\n")
        book = None
        for block in blocks:
            if block.startswith("**"):
                book = block.strip("*")
            elif block != "No results.":
                header, _, *rows = (line[2:-2].split(" | ") for line in block.splitlines())
                found |= {(name, book, row[0]): dict(zip(header, row, strict=True)) for row in rows}
    return found


def test_own_books_from_a_file_against_a_count_by_hand(tmp_path, capsys):
    models = ["historical_1y", "historical_5y", "normal_1y", "cornish_fisher_5y"]
    config = own_project(tmp_path, "2018-01-01", "2021-01-29", models)
    page = Path(shutil.copy(PAGE, tmp_path))
    arguments = ["--config", config, "--prices", SAMPLE / "prices.csv", "--update", page]
    assert study.main([*map(str, arguments), "--store", str(tmp_path / "elsewhere")]) == 0
    printed = capsys.readouterr().out
    found = tables(printed)

    prices = sample_prices("2000-01-01", "2021-01-29")
    jpm = prices["JPM"].to_numpy()
    days = np.flatnonzero(prices["date"].is_between(dt.date(2018, 1, 1), dt.date(2020, 12, 31)))

    def short(horizon, window, confidence):
        moves = np.append([np.nan] * horizon, jpm[horizon:] / jpm[:-horizon] - 1)
        past = np.array([moves[day + 1 - window : day + 1] for day in days])
        return moves[days + horizon] - np.quantile(past, confidence, axis=1, method="weibull")

    def rate(*settings):
        return f"{(short(*settings) > 0).mean():.2%}"

    row = found["2_decade", "a short", "historical_1y"]
    assert (row["days"], row["exceptions"]) == ("756", str((short(1, 252, 0.99) > 0).sum()))
    assert found["3_periods", "a short", "historical_5y"]["covid"][:5] == rate(5, 1260, 0.99)
    assert found["4_books", None, "historical_5y"]["a short"][:5] == rate(1, 1260, 0.99)
    assert found["5_settings", "a short", "historical"]["95% 5d 1y"][:5] == rate(5, 252, 0.95)
    # The normal fails in 2020. The expansion gives up there, and so its loss is not compared.
    assert found["2_decade", r"z\|\<b>", "normal_1y"]["rate"].endswith("▲")
    assert found["1_overview", None, "cornish_fisher_5y"]["loss"] == "–"
    assert found["1_overview", None, "cornish_fisher_5y"]["skipped"] != "0"

    assert (tmp_path / "elsewhere" / "risk.duckdb").exists()
    updated = page.read_text(encoding="utf-8")
    assert all(
        section.split("\n\n", 1)[1].strip() in updated for section in printed.split("## ")[1:]
    )
    prose = re.compile(r"<!-- table.*?end -->", re.S)
    assert prose.sub("", updated) == prose.sub("", PAGE.read_text(encoding="utf-8"))


def test_every_model_runs_on_yahoo_by_default(tmp_path, monkeypatch, capsys):
    wide = sample_prices("2015-01-01", "2021-01-29")
    prices = wide.unpivot(index="date", variable_name="ticker", value_name="adj_close")
    FakeYahoo(prices, wide.select("date", discount_rate=1.0)).install(monkeypatch)
    config = own_project(tmp_path, "2020-12-21", "2021-01-08")
    assert study.main(["--config", str(config)]) == 0
    found = tables(capsys.readouterr().out)
    models = tailwatch.sql("SELECT model FROM models", config=config)["model"]
    assert len(models) == 30
    for model in models.filter(~models.str.starts_with("cornish")):
        assert float(found["1_overview", None, model]["loss"]) > 0


def test_the_reference_counts(reference, tmp_path, capsys):
    """Exceptions of 2012-2021 from the reference values, which were computed independently."""
    books = YAML(typ="safe").load(study.HERE / "tailwatch.yaml")["portfolios"]
    config = smaller(
        tmp_path,
        ["gbm_1y", "normal_1y", "historical_1y"],
        portfolios={name: books[name] for name in ("five_long", "five_short")},
        backtest={"periods": dict.fromkeys(("whole", "decade"), ("2012-01-01", "2021-12-31"))},
    )
    prices = reference / "data" / "prices.parquet"
    assert study.main(["--config", str(config), "--prices", str(prices)]) == 0
    rows = [row for key, row in tables(capsys.readouterr().out).items() if key[0] == "2_decade"]
    assert [int(row["exceptions"]) for row in rows] == [57, 56, 23, 39, 39, 22]
    assert {row["days"] for row in rows} == {"2517"}


@pytest.mark.parametrize(
    ("text", "option", "said"),
    [
        ("portfolios: {}", [], "needs the periods whole and decade"),
        ("- [", [], "line 1"),
        (None, ["--prices", "absent.csv"], "absent.csv"),
        (None, ["--update", "absent.md"], "absent.md"),
    ],
)
def test_bad_input(tmp_path, capsys, text, option, said):
    config = smaller(tmp_path)
    if text:
        config.write_text(text)
    assert study.main(["--config", str(config), *option]) == 2
    assert said in capsys.readouterr().err
    assert not (tmp_path / "store").exists()


def test_a_page_needs_a_place_for_each_table():
    table = markdown(pl.DataFrame({"model": ["a", "b"], "n": [1, None]}))
    assert table == "| model | n |\n| --- | --: |\n| a | 1 |\n| b | – |"
    with pytest.raises(tailwatch.InputError, match="no place for two"):
        with_tables("<!-- table: one --><!-- end -->", {"one": table, "two": table})
