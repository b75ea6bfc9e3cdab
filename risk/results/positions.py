"""The rows of `positions`: every holding, with the file's figures beside ours."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from risk.books.building import Built
from risk.books.coverage import why
from risk.books.portfolio import Statement
from risk.books.reconciliation import Stated, by_instrument
from risk.instruments import KINDS, kind_class
from risk.instruments.holding import CASH, Holding
from risk.market.curve import years_of
from risk.remarks import abridged
from risk.results.rows import Rows

_NUMBERS = ("value", "exposure", "quantity", "price", "delta", "gamma", "vega", "theta", "rho")
_UNKNOWN: dict[str, Any] = dict.fromkeys((*_NUMBERS, "implied_vol", "strike", "dv01"), np.nan)
_UNKNOWN |= {"vol_source": "", "underlying": ""}


def add_positions(rows: Rows, portfolio: str, built: Built, currency: str) -> None:
    books, _, statement = built
    key = {"portfolio": portfolio, "date": books.dates[:, None]}
    left_out = [(h, why(h)) for h in statement.holdings if h.kind not in KINDS]
    left_out += [(s.holding, s.treatment) for s in statement.substitutions if s.excluded]
    reasons = {h.symbol: reason for h, reason in left_out}
    stated, stand_ins = _modelled(statement, reasons.keys())
    kinds = {kind_class(kind): kind_class(kind).shown_as or kind for kind in KINDS}
    unlisted = (h for h in statement.holdings if h.ticker not in books.market.listings)
    own = {h.symbol: h.currency for h in unlisted if h.currency}
    for part in books.parts:
        if part.units.any():
            quantity, figures = _stated(stated, part.names)
            figures |= _UNKNOWN | {"underlying": part.tickers}
            figures |= part.position_columns() | {"value": part.value}
            figures["quantity"] = np.where(np.isnan(part.units), quantity, figures["quantity"])
            figures["detail"] = tuple(stand_ins.get(name, "") for name in part.names)
            listed_in = tuple(
                own.get(name) or books.market.listing(ticker).currency or currency
                for name, ticker in zip(part.names, part.tickers, strict=True)
            )
            about = {"instrument": part.names, "kind": kinds[type(part)], "currency": listed_in}
            rows.add("positions", part.units != 0, **key, **about | figures)
            for (money, tenor), dv01 in part.key_rates().items():
                at = {"currency": money, "tenor": tenor, "years": years_of(tenor)}
                shown = np.abs(dv01[:, None]) > 1e-9
                rows.add("key_rates", shown, **key, **at, dv01=dv01[:, None])
    if left_out:
        stated, names = by_instrument(h for h, _ in left_out), tuple(reasons)
        quantity, figures = _stated(stated, names)
        figures |= _UNKNOWN | {"quantity": quantity, "detail": tuple(reasons.values())}
        figures["exposure"] = [stated[name].notional for name in names]
        listed_in = tuple(stated[name].currency or currency for name in names)
        about = {"instrument": names, "kind": "unmodelled", "currency": listed_in}
        rows.add("positions", **key, **about, **figures)


def _modelled(statement: Statement, left_out: Set[str]) -> tuple[dict[str, Stated], dict[str, str]]:
    """The file's figures by instrument, a treated row's under its stand-in; and notes on those."""
    stand_ins = {s.holding.symbol: s.proxy or CASH for s in statement.substitutions}
    held, names, live = [], defaultdict(list), {h.symbol for h in statement.holdings}
    for h in statement.rows:
        if h.symbol in stand_ins and h.symbol not in left_out:
            value = np.nan if h.stated_value is None else h.stated_value
            held.append(Holding(stand_ins[h.symbol], "other", "value", value))
            names[stand_ins[h.symbol]].append(h.symbol)
        elif h.symbol not in left_out:
            row = h.model or h
            held += [row, *(row.balances if all(b.symbol in live for b in row.balances) else ())]
    return by_instrument(held), {
        name: f"stands in for {abridged(of)}" for name, of in names.items()
    }


def _stated(found: Mapping[str, Stated], names: Sequence[str]) -> tuple[Any, dict[str, Any]]:
    """The file's quantities, and its columns."""
    each = [found.get(name) or Stated(np.nan, value=np.nan) for name in names]
    quantity, price, value = np.array([(s.quantity, s.price, s.value) for s in each], float).T
    return quantity, {"stated_price": price, "stated_value": value}
