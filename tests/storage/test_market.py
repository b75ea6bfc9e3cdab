import numpy as np
import polars as pl
from numpy.testing import assert_array_equal

from risk.market.market import VolSource
from storage.ingest.inputs import Needs
from storage.market import load_market
from tests.storage.ingest.ingesting import Store, day, scaled, spans, trading_days, walks


def test_the_arrays_hold_what_is_stored_and_nothing_else(tmp_path):
    store = Store(tmp_path, prices="p.csv", rates="r.csv", implied_vols="v.csv", splits="s.csv")
    store.needs = Needs(frozenset({"BBB", "O'NONE"}), frozenset({"AAA"}))
    prices = scaled(walks(), 100, "2021-03-03", ticker="BBB")
    store.write("p.csv", prices)
    store.write("r.csv", "date,discount_rate\n2020-06-01,0\n2021-02-01,4\n")
    store.write("v.csv", "date,ticker,implied_vol\n2021-01-05,AAA,0.3\n")
    store.write("s.csv", "date,ticker,ratio\n2021-01-06,AAA,2\n")
    store.run()

    market = store.market(first="2020-12-30", last="2022-01-04")
    assert market.tickers == ("AAA", "BBB", "O'NONE")
    assert_array_equal(market.days[: len(market)], trading_days("2020-12-30", "2022-01-04"))
    assert market.first_number == len(trading_days("2000-01-01", "2020-12-29"))
    wide = prices.pivot("ticker", index="date").drop("date").to_numpy()
    expected = np.pad(wide, ((2, 2), (0, 1)), constant_values=np.nan)
    assert_array_equal(market.adj_close, expected)
    expected[:4, 0] *= 2
    assert_array_equal(market.close, expected)
    assert market.as_traded[2].tolist() == [True, False, False]
    assert np.argwhere(market.splits != 1).tolist() == [[4, 0]]
    assert np.argwhere(market.implied_vol == 0.3).tolist() == [[3, 0]]
    assert market.vol_source.sum() == market.vol_source[3, 0] == VolSource.FILE
    assert market.rate[0] == market.rate[market.row(day("2021-01-29"))] == 0 < market.rate[-1]
    assert market.unavailable == {"O'NONE": "it is not in p.csv"}
    assert market.suspects == {"BBB": [(day("2021-03-03"), "unit_error")]}

    earlier = store.market(first="2021-02-01", last="2021-03-02")
    assert_array_equal(earlier.adj_close, market.adj_close[2 : 2 + len(earlier)])
    assert earlier.days[0] == np.datetime64("2021-01-04") and not earlier.suspects


def test_days_without_a_close_are_not_as_traded(tmp_path):
    store = Store(tmp_path, tickers=["AAA"], prices="p.csv", rates=0.0)
    close = pl.when(pl.col("date") >= day("2021-01-06")).then(pl.col("adj_close") * 2)
    store.write("p.csv", walks().with_columns(close=close))
    store.run()
    market = store.market()
    assert market.as_traded[:4, 0].tolist() == [False, False, True, True]
    assert (market.close / market.adj_close)[:4, 0].tolist() == [1, 1, 2, 2]
    store.write("p.csv", walks().with_columns(close=close.otherwise("adj_close")))
    assert spans(store.run(), "close") == [("2021-01-04", "2021-01-05")]
    assert store.market().as_traded.all()


def test_an_empty_store_gives_rows_of_nan(tmp_path):
    store = Store(tmp_path)
    market = store.market(first="2021-12-29")
    assert market.adj_close.shape == (3, 2) and np.isnan(market.adj_close).all()
    assert np.isnan(market.rate).all()
    assert load_market(store.con, [], store.calendar, None, day("2021-12-25")).close.shape == (1, 0)
