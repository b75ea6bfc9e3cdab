"""Read what a backtest needs: recent forecasts and outcomes, and the sums of closed years."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from risk.backtests.settings import BacktestSettings, PortfolioCharges
from storage.results.backtests import years
from storage.warehouse.published import Connection, statement
from storage.warehouse.tables import registered, select

STATUSES = ("ok", "pending", "stale", "missing_data", "no_forecast", "cash_only")


@dataclass(frozen=True)
class Job:
    settings: BacktestSettings
    days_per_year: float
    portfolios: pl.DataFrame  # portfolio, since (date.min to redo all), start of what was read
    series: pl.DataFrame  # one row for each, in the order of its number; see _series
    days: pl.DataFrame  # date, number: from the first date of any of these rows
    forecasts: pl.DataFrame  # series, date, var, es
    outcomes: (
        pl.DataFrame
    )  # outcome, date, end_date, pnl, gross, value, status (an index of STATUSES)
    navs: pl.DataFrame  # outcome, date, nav: for each portfolio's shortest horizon
    rates: pl.DataFrame  # date, rate
    actual: pl.DataFrame  # outcome, horizon, date, pnl: what the fund made on that one day
    closed: years.ClosedYears
    closed_actual: years.ClosedYears


def load(
    con: Connection,
    since: Mapping[str, date | None],
    settings: BacktestSettings,
    charges: Mapping[str, PortfolioCharges],
    days_per_year: float,
) -> Job:
    """`since` gives each portfolio's first as-of date whose `risk` or `pnl` rows changed.

    None redoes the portfolio. It is needed when its series, charges or the settings changed, and
    it clears the tables of a portfolio that is no longer configured.
    """
    portfolios = pl.DataFrame(
        [(name, day or date.min) for name, day in since.items()],
        schema={"portfolio": pl.String, "since": pl.Date},
        orient="row",
    )
    with registered(con, "backtest_portfolios", portfolios):
        configured = select(con, statement("backtests/series"))
        resume = dict(con.execute(statement("backtests/resume")).fetchall())

    # A portfolio that was never backtested has no closed years to build on.
    firsts = [day if day and name in resume else date.min for name, day in since.items()]
    starts = [
        min(resume.get(name) or date.max, first.replace(month=1, day=1))
        for name, first in zip(since, firsts, strict=True)
    ]
    portfolios = portfolios.with_columns(
        since=pl.Series(firsts, dtype=pl.Date), start=pl.Series(starts, dtype=pl.Date)
    )
    series = _series(configured, portfolios, charges)
    with registered(con, "backtest_series", series):
        forecasts = select(con, statement("backtests/forecasts"), [min(starts, default=date.min)])
        outcomes = select(con, statement("backtests/outcomes"))
        navs = select(con, statement("backtests/navs"), [min(firsts, default=date.min)])
        actual = select(con, statement("backtests/actual"))
        closed = [
            years.decode(con.sql(statement("backtests/closed_years"), params=[on]).to_arrow_table())
            for on in (False, True)
        ]
    dated = pl.concat(each.select(pl.min("date")) for each in (forecasts, outcomes, navs, actual))
    days = select(con, statement("backtests/days"), [dated["date"].min() or date.min])
    rates = select(con, "SELECT date, rate FROM rates ORDER BY date")
    read = days, forecasts, outcomes, navs, rates, actual
    return Job(settings, days_per_year, portfolios, series, *read, *closed)


def _series(
    configured: pl.DataFrame, portfolios: pl.DataFrame, charges: Mapping[str, PortfolioCharges]
) -> pl.DataFrame:
    """Number the series, their portfolios (`group`) and their portfolios' horizons (`outcome`)."""
    own = [charges.get(name) or PortfolioCharges() for name in portfolios["portfolio"]]
    portfolios = portfolios.with_columns(
        specific_risk_charge=pl.Series([c.specific_risk_charge for c in own], dtype=pl.Float64),
        daily_charge=pl.Series(
            [c.daily_costs + c.daily_expected_loss for c in own], dtype=pl.Float64
        ),
    )
    return configured.join(portfolios, on="portfolio", maintain_order="left").with_columns(
        series=pl.int_range(pl.len(), dtype=pl.Int32),
        group=pl.col("portfolio").rle_id().cast(pl.Int64),
        outcome=pl.struct("portfolio", "horizon").rank("dense").cast(pl.Int32) - 1,
        shortest=pl.col("horizon") == pl.col("horizon").min().over("portfolio"),
    )
