"""From a portfolio's settings and files to its statements."""

import datetime as dt
import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from risk.books.portfolio import Portfolio, Statement, Substitution
from risk.instruments.holding import CASH, Holding, RollingOption
from risk.market.market import Market
from storage.config.project import Config
from storage.sources.holdings.statements import read_positions
from storage.sources.symbols import normal_ticker
from storage.warehouse.published import Connection


def read_portfolio(config: Config, name: str) -> Portfolio:
    settings, contents = config.portfolios[name], ""
    if settings.positions:
        read = read_positions(settings.positions, config.data.currency, config.data.symbols)
        if read[0].date is None or read[0].lone:
            as_of = settings.as_of or read[0].date
            statements = [statement_of(config, name, read[0].holdings, None, as_of)]
            _check_end(config, name, statements[0])
            contents = hashlib.sha256(repr(read[0].holdings).encode()).hexdigest()
        elif settings.as_of:
            problem = "the positions are dated, and so in the shares of their dates; remove as_of"
            raise config.file.error(("portfolios", name, "as_of"), problem)
        else:
            statements = [statement_of(config, name, s.holdings, s.date, s.date) for s in read]
    else:
        holdings = [
            Holding(ticker, "cash" if ticker == CASH else "stock", "weight", weight)
            for ticker, weight in sorted(settings.weights.items())
        ]
        statements = [statement_of(config, name, holdings, settings.held_from, settings.held_from)]
    return Portfolio(
        name,
        tuple(statements),
        settings.notional or 0.0,
        _rolling_options(config, name),
        tuple(sorted(settings.dividend_yield.items())),
        held=settings.held_from is not None,
        contents=contents,
    )


def _counted(statement: Statement) -> bool:
    return any(h.unit == "quantity" or h.contract for h in statement.holdings if h.kind != "cash")


def _check_end(config: Config, name: str, statement: Statement) -> None:
    """Splits after `data.end` are not stored, so later quantities cannot be taken back past it."""
    end, as_of = config.data.end, statement.as_of
    if end and as_of and _counted(statement) and np.busday_offset(as_of, 0, "backward") > end:
        problem = (
            f"the positions are in the shares of {as_of}, and no split after data.end, {end}, is "
            f"known; remove data.end, or give them in the shares of that day with as_of: {end}"
        )
        raise config.file.error(("portfolios", name), problem)


def _rolling_options(config: Config, name: str) -> tuple[RollingOption, ...]:
    """Options with the same terms are one instrument."""
    weights: dict[RollingOption, float] = defaultdict(float)
    for option in config.portfolios[name].options:
        weights[replace(RollingOption(**dict(option)), weight=0.0)] += option.weight
    return tuple(replace(terms, weight=weight) for terms, weight in weights.items() if weight)


def statement_of(
    config: Config,
    name: str,
    holdings: Iterable[Holding],
    start: dt.date | None,
    as_of: dt.date | None,
) -> Statement:
    """Turn weights into values, and apply the portfolio's `treat`."""
    settings = config.portfolios[name]
    treatments = {normal_ticker(symbol): how for symbol, how in settings.treat.items()}
    kept, substitutions = [], []
    for h in holdings:
        if h.amount == 0:
            continue
        # A foreign listing's amount may be in its own currency; only `value` is in ours.
        known = h.amount if h.unit == "value" and h.kind != "other" else h.value
        if h.unit == "weight":
            if not settings.notional:
                raise config.file.error(("portfolios", name), "weights need a notional; add one")
            h = replace(h, unit="value", amount=h.amount * settings.notional)
            known = h.amount
        how = treatments.get(normal_ticker(h.symbol)) if treatments else None
        if how is None:
            kept.append(h)
            continue
        value = known
        if value is None and how.value is not None:  # a short holding stays short
            value = -abs(how.value) if h.amount < 0 else how.value
        if how.action == "exclude":
            substitutions.append(Substitution(h.symbol, "excluded", value, excluded=True))
            continue
        if value is None:
            problem = f"the positions give no value for {h.symbol}; add `value:` to its treatment"
            raise config.file.error(("portfolios", name, "treat"), problem)
        kept.append(Holding(how.proxy or CASH, "stock" if how.proxy else "cash", "value", value))
        words = f"proxied by {how.proxy}" if how.proxy else "treated as cash"
        substitutions.append(Substitution(h.symbol, words, value, excluded=False))
    return Statement(start, as_of, tuple(kept), tuple(substitutions))


def with_as_of(con: Connection, portfolio: Portfolio, market: Market, record: bool) -> Portfolio:
    """Date undated quantities and strikes: the last day with prices when they were first read."""
    statement = portfolio.statements[0]
    if statement.start or not _counted(statement):
        return portfolio
    if statement.as_of:
        return _with_later_splits(con, portfolio, market)
    # By the file's contents alone: a new name or treatment does not make old quantities new.
    query = "SELECT as_of FROM internal.first_read WHERE digest = ? ORDER BY as_of"
    if known := con.execute(query, [portfolio.contents]).fetchall():
        as_of = known[0][0]
    else:
        last = market.select(sorted(portfolio.tickers)).quoted_rows[1].max(initial=-1)
        if last < 0:
            return portfolio
        as_of = market.days[last].item()
        if record:
            row = [portfolio.name, portfolio.contents, as_of]
            con.execute("INSERT INTO internal.first_read VALUES (?, ?, ?)", row)
    dated = replace(portfolio, statements=(replace(statement, as_of=as_of),), as_of_assumed=True)
    return _with_later_splits(con, dated, market)


def _with_later_splits(con: Connection, portfolio: Portfolio, market: Market) -> Portfolio:
    """An export may be newer than the last price, with a split between the two."""
    last, as_of = market.days[len(market) - 1].item(), portfolio.statements[0].as_of
    if as_of is None or as_of <= last:
        return portfolio
    query = "SELECT ticker, product(ratio) FROM splits WHERE date > ? AND date <= ? GROUP BY 1"
    found = sorted(con.execute(query, [last, as_of]).fetchall())
    return replace(portfolio, later_splits=tuple(f for f in found if f[0] in portfolio.tickers))
