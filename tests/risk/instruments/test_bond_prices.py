"""Prices, accrued interest, yields and DV01 against QuantLib and iShares."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
import QuantLib as ql

from risk.instruments.bond.payments import accrued, yield_and_duration
from risk.instruments.holding import Bond
from risk.market.curve import TENORS, TIMES, bootstrap
from storage.sources.holdings.securities.bond_terms import coupon_in, maturity_in
from tests.risk.instruments.bonds import PAR, TODAY, bond, bond_market
from tests.risk.markets import books_of, portfolio_of

BONDS = [
    bond(0, "2003-12-04", 98.7),
    bond(4.125, "2013-11-15", 101.3),
    bond(2.5, "2006-02-28", 96.4),
    bond(6.25, "2033-05-15", 135.0),
    bond(4.5, "2008-06-15", 98.25, government=False),
    bond(7, "2043-08-31", 118.0, government=False),
    bond(5, "2011-01-31", 101.0, government=False, frequency=4),
]


def date(day):
    return ql.Date(day.day, day.month, day.year)


def their_bond(terms):
    end = date(terms.maturity)
    schedule = ql.Schedule(
        end - ql.Period(60, ql.Years),
        end,
        ql.Period(12 // terms.frequency, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        ql.Date.isEndOfMonth(end),
    )
    count = ql.ActualActual(ql.ActualActual.Bond, schedule)
    count = count if terms.government else ql.Thirty360(ql.Thirty360.USA)
    return ql.FixedRateBond(0, 100, schedule, [terms.coupon / 100], count)


def their_curve(par):
    """QuantLib's bootstrap of par bonds that start today, on real dates."""
    ql.Settings.instance().evaluationDate = today = date(TODAY)
    helpers = []
    for years, rate in zip(TIMES, par, strict=True):
        months = ql.Period(round(12 * years), ql.Months)
        rule = (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
        schedule = ql.Schedule(today, today + months, ql.Period(ql.Semiannual), *rule)
        count = ql.Actual36525() if years < 0.5 else ql.Thirty360(ql.Thirty360.USA)
        quote = ql.QuoteHandle(ql.SimpleQuote(100))
        helpers.append(ql.FixedRateBondHelper(quote, 0, 100, schedule, [rate], count))
    return ql.PiecewiseLogLinearDiscount(today, helpers, ql.Actual36525())


def their_price(terms, par, spread=0.0):
    curve = their_curve(par)
    curve.enableExtrapolation()
    rule = (ql.Actual36525(), ql.Continuous, ql.Annual)
    return ql.BondFunctions.cleanPrice(their_bond(terms), curve, spread, *rule)


def ours(h):
    return books_of(portfolio_of({}, h, as_of=TODAY), bond_market())[0].parts[0]


@pytest.mark.parametrize("h", BONDS, ids=lambda h: h.symbol)
def test_accrued_interest_on_every_day_of_two_years(h):
    days = np.arange("2001-10-01", "2003-10-01", dtype="M8[D]")
    theirs = their_bond(h.bond)
    expected = [theirs.accruedAmount(date(day)) for day in days.tolist()]
    assert 100 * accrued(h.bond, days) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("h", BONDS[:5], ids=lambda h: h.symbol)
def test_a_bond_without_a_price_is_worth_what_quantlib_says(h):
    """Our par bonds pay at exact half years, and QuantLib's up to two days off them."""
    unmarked = bond(h.bond.coupon, str(h.bond.maturity), government=h.bond.government)
    price = ours(unmarked).position_columns()["price"].item()
    assert price == pytest.approx(their_price(h.bond, PAR), abs=0.006)


@pytest.mark.parametrize("h", [*BONDS[:5], BONDS[6]], ids=lambda h: h.symbol)
def test_spread_and_dv01_by_tenor(h):
    part, rule = ours(h), (ql.Actual36525(), ql.Continuous, ql.Annual)
    price = ql.BondPrice(h.price, ql.BondPrice.Clean)
    curve = their_curve(PAR)
    spread = ql.BondFunctions.zSpread(their_bond(h.bond), price, curve, *rule)
    steps = 5e-5 * np.eye(len(PAR))
    falls = [
        their_price(h.bond, PAR - s, spread) - their_price(h.bond, PAR + s, spread) for s in steps
    ]
    expected, columns = np.array(falls) * h.amount / 100, part.position_columns()
    found = [part.key_rates()["USD", tenor].item() for tenor in TENORS]
    assert columns["price"].item() == pytest.approx(h.price, abs=1e-9)
    assert part.spread.item() == pytest.approx(spread, abs=3e-5)
    assert columns["dv01"].item() == pytest.approx(expected.sum(), rel=1e-3)
    assert found == pytest.approx(expected, abs=0.002 * expected.sum())


def test_a_flat_curve_is_its_own_zero_curve_also_below_zero():
    for rate in (-0.008, 0.0, 0.16):
        logs = bootstrap(np.full((1, len(TIMES)), rate))[0]
        assert logs[2:] == pytest.approx(-2 * TIMES[2:] * np.log1p(rate / 2), abs=1e-12)


def test_the_yields_and_durations_that_ishares_publishes_for_tlt(reference):
    rows = pl.read_csv(reference / "files/markets/ishares_TLT_values_TRANSCRIBED.csv")
    day, misses = np.datetime64(dt.date(2026, 11, 5)), []
    for row in rows.iter_rows(named=True):
        coupon = coupon_in(str(row["Coupon (%)"]), bare=True)
        terms = Bond("USD", coupon, maturity_in(row["Maturity"], False), government=True)
        rate, duration = yield_and_duration(terms, day, row["Price"])
        dirty = row["Price"] + 100 * accrued(terms, np.array([day]))[0]
        stated = 100 * row["Market Value"] / row["Par Value"]
        misses.append(
            [100 * rate - row["YTM (%)"], duration - row["Mod. Duration"], dirty - stated]
        )
    assert len(misses) == 47 and np.abs(misses).max() < 0.0051
