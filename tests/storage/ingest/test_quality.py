import numpy as np
import polars as pl
import pytest

from storage.ingest.quality import check_prices, check_rates
from tests.storage.ingest.ingesting import trading_days, walks

DAYS = trading_days()
CLEAN = walks(["AAA"])["adj_close"].to_numpy()


def summary(findings, days=DAYS):
    return [
        (f.kind, *np.searchsorted(days, [f.first, f.last]).tolist(), f.suspect) for f in findings
    ]


@pytest.mark.parametrize(
    ("rows", "factor", "split", "expected"),
    [
        (slice(0), 1, 2, []),
        (slice(100, 102), 0, None, [("non_positive", 100, 101, False)]),
        (slice(100, 101), -1, None, [("non_positive", 100, 100, False)]),
        (slice(100, 101), 1.4, None, [("spike", 100, 100, True)]),
        (slice(100, 103), 0.5, None, [("spike", 100, 102, True)]),
        (slice(100, 130), 0.01, None, [("unit_error", 100, 129, True)]),
        (slice(100, None), 100, None, [("unit_error", 100, 100, True)]),
        (slice(100), 4, 4, [("split_error", 100, 100, True)]),
        (slice(100), 1 / 1.5, 1.5, [("split_error", 100, 100, True)]),
        (slice(100), 0.1, 0.1, [("split_error", 100, 100, True)]),
        (slice(100), 3, None, [("possible_split", 100, 100, True)]),
        (slice(100, None), 0.6, None, [("jump", 100, 100, False)]),
    ],
)
def test_each_fault_is_named_once(rows, factor, split, expected):
    prices = CLEAN.copy()
    prices[rows] *= factor
    splits = {DAYS[100]: split} if split else {}
    assert summary(check_prices(DAYS, prices, splits, DAYS)) == expected


def test_gaps_count_from_the_first_price_to_the_last_expected_day():
    kept = np.r_[10:50, 53:240]
    found = check_prices(DAYS[kept], CLEAN[kept], {}, DAYS)
    assert summary(found) == [("gap", 50, 52, False), ("gap", 240, 251, False)]


def test_a_price_is_frozen_only_if_it_usually_moves():
    prices = CLEAN.copy()
    prices[100:106] = prices[99]
    assert summary(check_prices(DAYS, prices, {}, DAYS)) == [("frozen", 100, 105, True)]
    assert check_prices(DAYS, np.round(prices / 5), {}, DAYS) == []  # a coarse tick
    assert check_prices(DAYS, np.ones(len(DAYS)), {}, DAYS) == []  # a money-market fund


@pytest.mark.parametrize(
    ("rows", "factor", "currency", "expected"),
    [
        (slice(0), 1, "USD", []),
        (slice(None), 0.01, "USD", [(0, 249)]),
        (slice(None), 0.01, "JPY", []),
        (slice(None), 100, "USD", [(0, 249)]),
        (slice(100, None), 0.01, "GBP", [(100, 100)]),
    ],
)
def test_a_rate_in_the_wrong_unit(rows, factor, currency, expected):
    days = trading_days("2023-01-01", "2023-12-31")
    percent = np.full(len(days), 5.0)
    percent[rows] *= factor
    found = check_rates(days, percent, days, currency)
    assert summary(found, days) == [("rate_unit", a, b, True) for a, b in expected]


def real_findings(path):
    days = trading_days("1970-01-01", "2026-12-31")
    prices = pl.read_parquet(path).cast({"date": pl.Date})
    prices = prices.filter(pl.col("date").is_in(pl.Series(days).implode()))
    for (ticker,), rows in prices.sort("date").partition_by("ticker", as_dict=True).items():
        dates = rows["date"].to_numpy()
        for found in check_prices(dates, rows["adj_close"].to_numpy(), {}, days[days <= dates[-1]]):
            yield ticker, str(found.first), found.kind, found.suspect


def test_real_prices_raise_few_alarms(reference):
    clean = list(real_findings(reference / "data" / "prices.parquet"))
    assert clean == [("AAPL", "2000-09-29", "jump", False)]
    wide = list(real_findings(reference / "data" / "wide.parquet"))
    assert ("BARC.L", "2022-06-14", "unit_error", True) in wide
    assert ("CL=F", "2020-04-20", "non_positive", False) in wide
    assert sum(suspect for *_, suspect in wide) <= 10  # in a million prices


def test_real_rates_raise_none(reference):
    rates = pl.read_csv(reference / "data" / "rates.csv", try_parse_dates=True).drop_nulls()
    dates, percent = (column.to_numpy() for column in rates)
    assert check_rates(dates, percent, trading_days(dates[0], dates[-1]), "USD") == []
