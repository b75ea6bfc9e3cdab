"""Files of exchange rates, yields and spreads."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from storage.errors import InputError
from storage.sources.inspection import inspect_file
from storage.sources.levels.crosses import home_rates
from storage.sources.levels.files import read_levels
from storage.sources.spec import FileSource, LevelSource

PAR = "files/markets/treasury_par_yield_curve_"
VENDORS = [  # the file, its kind, and a figure as it stands in the file
    ("files/markets/ecb_eurofxref-hist.csv", "fx", "2023-05-11", "EURJPY", 146.54),
    ("files/markets/fred_DEXUSEU.csv", "fx", "1999-01-05", "EURUSD", 1.176),
    ("files/markets/fred_DEXJPUS.csv", "fx", "2015-07-14", "USDJPY", 123.39),
    ("files/markets/yahoo_web_EURUSD=X.csv", "fx", "2023-02-01", "EURUSD", 1.101285),
    ("files/markets/fred_DGS_multi_TRANSCRIBED.csv", "curves", "1990-01-03", "yield:USD:7Y", 8.04),
    (PAR + "2025.csv", "curves", "2025-09-24", "yield:USD:1.5M", 4.19),
    (PAR + "2022_blanks.csv", "curves", "2022-10-19", "yield:USD:4M", 4.32),
    ("files/markets/treasury_bill_rates_2024.csv", "curves", "2024-11-05", "yield:USD:1Y", 4.27),
    ("data/fx.parquet", "fx", "2015-01-15", "EURCHF", 1.028),
    ("data/curve.csv", "curves", "1990-01-04", "yield:USD:3M", 7.84),
    ("data/spreads.csv", "spreads", "1990-01-03", "spread:baa_minus_10y", 1.87),
    ("sample/fx.csv", "fx", "2000-01-04", "EURGBP", 0.6296),
    ("sample/curve.csv", "curves", "2000-01-04", "yield:USD:30Y", 6.53),
]  # fmt: skip


def read(tmp_path, text, setting, home="USD", name="file.csv", **settings):
    (tmp_path / name).write_text(text)
    return read_levels(LevelSource(path=name, folder=tmp_path, **settings), setting, home)


def on(rows, day):
    return dict(rows.filter(date=dt.date.fromisoformat(day)).select("name", "value").rows())


@pytest.mark.parametrize(("file", "setting", "day", "name", "value"), VENDORS)
def test_vendors_files_are_read_as_they_are(reference, file, setting, day, name, value):
    levels = read_levels(LevelSource(path=str(reference / file)), setting, "USD")
    assert on(levels.rows, day)[name] == value and levels.refused.is_empty()
    kind = inspect_file(FileSource(path=str(reference / file))).kind
    assert kind == ("rates" if "bill" in file else setting)


def test_yahoos_rates_move_with_the_ecbs_once_they_are_dated_right(reference):
    def returns(file):
        rows = read_levels(LevelSource(path=str(reference / file)), "fx", "USD").rows
        pound = home_rates([rows], "USD").filter(name="fx:GBP")
        return pound.select("date", move=pl.col("value").pct_change())

    yahoo = returns("data/fx_yahoo.parquet")
    assert yahoo.filter(date=dt.date(2016, 6, 24))["move"].item() < -0.07
    both = yahoo.join(returns("data/fx.parquet"), on="date").drop_nulls().sort("date")
    for first, last in (2004, 2009), (2011, 2021):
        _, ours, theirs = both.filter(pl.col("date").dt.year().is_between(first, last))
        # The ECB fixes at noon, so its next day shares the afternoon. Its last day shares nothing.
        assert np.corrcoef(ours, theirs)[0, 1] > 0.45
        assert abs(np.corrcoef(ours[1:], theirs[:-1])[0, 1]) < 0.1


def test_no_real_rate_is_taken_for_misquoted_and_inverted_files_are(reference, tmp_path):
    wide = pl.read_parquet(reference / "data/fx.parquet").pivot("currency", index="date")
    codes = ["EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "NZD", "SEK", "HKD", "ZAR", "KRW", "SGD"]
    wide, caught = wide.with_columns(EUR=1.0), []
    for (year,), rows in wide.group_by(pl.col("date").dt.year()):
        pairs = {f"{a}{b}": pl.col(b) / pl.col(a) for a in ("USD", "EUR") for b in codes if a != b}
        rows = rows.select("date", **pairs).gather_every(10)
        assert read(tmp_path, rows.write_csv(), "fx").refused.is_empty(), year
        flipped = rows.select("date", pl.exclude("date") ** -1).write_csv()
        caught.append(read(tmp_path, flipped, "fx").rows.is_empty())
    assert all(caught)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("date,EURUSD\n2024-03-14,1.09\n", "fx.csv"),
        ("Date;EUR/USD;note\n14.03.2024;1,09;x\n", "fx.csv"),
        ("date,pair,rate\n2024-03-14,eurusd,1.09\n2024-03-14,AAPL,170\n", "fx.csv"),
        ("date,currency,rate\n2024-03-14,EUR,1.09\n2024-03-14,USD,1\n", "fx.csv"),
        ("date,from,to,rate\n2024-03-14,EUR,USD,1.09\n", "fx.csv"),
        ("date,open,high,low,close\n2024-03-14,1.08,1.1,1.07,1.09\n", "eurusd_d.csv"),
        ("date,ticker,close\n2024-03-15,EURUSD=X,1.09\n", "fx.csv"),
        (
            "Price,Close,Open\nTicker,EURUSD=X,EURUSD=X\nDate,,\n2024-03-15,1.09,1.09\n",
            "download.csv",
        ),
    ],
)
def test_layouts_of_pairs(tmp_path, text, name):
    assert on(read(tmp_path, text, "fx", name=name).rows, "2024-03-14") == {"EURUSD": 1.09}


def test_a_file_whose_closes_are_its_opens_is_yahoos(tmp_path):
    rows = [
        f"2024-03-{d},{r},{r}\n" for d, r in zip((13, 14, 15, 18, 19), range(145, 150), strict=True)
    ]
    levels = read(tmp_path, "Date,Open,Close\n" + "".join(rows), "fx", ticker="USDJPY")
    assert on(levels.rows, "2024-03-15") == {"USDJPY": 148}  # Monday's bar ends Friday
    assert levels.rows.row(-1)[2:] == (149, "file.csv (provisional)")


@pytest.mark.parametrize(
    ("text", "settings", "found"),
    [
        ("date,12M,10y\n2024-03-14,3,2.5\n", {}, {"yield:EUR:1Y": 3, "yield:EUR:10Y": 2.5}),
        ("date,DGS3MO\n2024-03-14,5.4\n", {}, {"yield:USD:3M": 5.4}),
        ("date,3 Mo\n2024-03-14,5\n", {"currency": "GBP"}, {"yield:GBP:3M": 5}),
        ("date,2Y\n2024-03-14,0.043\n", {"unit": "fraction"}, {"yield:EUR:2Y": 4.3}),
        ("date,2Y\n2024-03-14,-0.1%\n", {"unit": "fraction"}, {"yield:EUR:2Y": -0.1}),
        (
            "date,currency,5Y\n2024-03-14,gbp,4\n2024-03-14,JPY,0.4\n",
            {},
            {"yield:GBP:5Y": 4, "yield:JPY:5Y": 0.4},
        ),
        ("date,currency,tenor,par_yield\n2024-03-14,CHF,10Y,0.7\n", {}, {"yield:CHF:10Y": 0.7}),
        # The Treasury gave 4.54 as the coupon equivalent of this discount on 2024-11-05.
        ("date,^IRX\n2024-03-14,4.43\n", {}, {"yield:USD:3M": pytest.approx(4.54, abs=0.005)}),
    ],
)
def test_layouts_of_curves(tmp_path, text, settings, found):
    assert on(read(tmp_path, text, "curves", "EUR", **settings).rows, "2024-03-14") == found


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("date,IG OAS\n2024-03-14,0.9\n", {}),
        ("date,ig_oas (bp)\n2024-03-14,90\n", {}),
        ("date,ig_oas\n2024-03-14,90\n", {"unit": "basis_points"}),
        ("date,class,spread\n2024-03-14,ig_oas,0.9\n", {}),
        ("date,class,spread (bps)\n2024-03-14,ig_oas,90\n", {}),
        ("date,value\n2024-03-14,0.9\n", {"ticker": "ig_oas"}),
    ],
)
def test_layouts_of_spreads(tmp_path, text, settings):
    rows = read(tmp_path, text, "spreads", **settings).rows
    assert on(rows, "2024-03-14") == {"spread:ig_oas": 0.9}


@pytest.mark.parametrize(
    ("setting", "text", "why"),
    [
        ("fx", "date,EURUSD\n2024-03-14,0.917\n", "name it USDEUR"),
        ("fx", "date,JPYUSD\n2024-03-14,148\n", "name it USDJPY"),
        ("fx", "date,JPYUSD\n2024-03-14,0.675\n", "for one unit"),
        ("curves", "date,3M,10Y\n2021-03-15,0.0001,0.016\n", "unit: fraction"),
        ("curves", "date,3M,10Y\n2024-03-14,540,429\n", "unit: basis_points"),
        ("spreads", "date,ig_oas\n2024-03-14,0.009\n", "unit: fraction"),
        ("spreads", "date,ig_oas\n2024-03-14,90\n", "unit: basis_points"),
    ],
)
def test_what_is_misquoted_is_left_out(tmp_path, setting, text, why):
    levels = read(tmp_path, text, setting)
    assert levels.rows.is_empty() and why in levels.refused["why"].item()
    found = inspect_file(FileSource(path=str(tmp_path / "file.csv")))
    assert found.kind == setting and why in found.remarks[-1]


def test_bills_at_nearly_nothing_are_not_fractions(tmp_path):
    assert len(read(tmp_path, "date,3M,1Y\n2021-03-15,0.02,0.08\n", "curves").rows) == 2


@pytest.mark.parametrize(
    ("setting", "text", "complaint"),
    [
        ("fx", "date,EUR,GBP\n2024-03-14,1.09,1.27\n", "a pair of currencies"),
        ("fx", "date,close\n2024-03-14,1.09\n", "set `ticker`"),
        ("fx", "date,EURUSD\n2024-03-14,-1.09\n", "line 2: the rate -1.09 is negative"),
        ("fx", "date,EURUSD\n2024-03-14,high\n", "line 2.*not a number"),
        ("curves", "date,short,long\n2024-03-14,5,4\n", "a tenor"),
        ("curves", "date,currency,2Y\n2024-03-14,euro,4\n", "not a currency"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, setting, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, text, setting)


def test_prices_with_a_pair_among_them_are_still_prices(tmp_path):
    (tmp_path / "all.csv").write_text("date,AAPL,EURUSD=X,^TNX\n2024-03-14,170,1.09,4.3\n")
    assert inspect_file(FileSource(path=str(tmp_path / "all.csv"))).kind == "prices"
