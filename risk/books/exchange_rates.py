"""What a reader must know about the exchange rates and the listings behind a book."""

from collections.abc import Iterable

import numpy as np

from risk.arrays import Ints
from risk.market.market import Market
from risk.remarks import Remarks, Status, abridged

_HOLIDAY = 2  # trading days for which the publishers of rates may be shut, as over Easter


def check_listings(market: Market, rows: Ints, remarks: Remarks) -> None:
    listings = [market.listings[t] for t in market.tickers if t in market.listings]
    check_exchange_rates(market, {listing.currency for listing in listings}, rows, remarks)
    if notes := [listing.note for listing in listings if listing.note]:
        remarks.note(True, abridged(notes))


def check_exchange_rates(
    market: Market, currencies: Iterable[str], rows: Ints, remarks: Remarks
) -> None:
    for currency in sorted(set(currencies) - {"", market.currency}):
        group, missing = f"fx:{currency}", np.isnan(market.fx(currency)[rows])
        quoted = np.flatnonzero(np.isfinite(market.series.get(group, ())))
        if not len(quoted):
            remarks.refuse(True, Status.MISSING_DATA, market.no_rate(currency))
            continue
        early = f"no exchange rate yet for {currency}"
        remarks.refuse(rows < quoted[0], Status.INSUFFICIENT_HISTORY, early)
        remarks.refuse(missing, Status.MISSING_DATA, market.no_rate(currency))
        age = rows - quoted[np.searchsorted(quoted, rows, side="right") - 1]
        late = (age > _HOLIDAY) | ((rows > quoted[-1]) & (group in market.unavailable))
        carried = f"exchange rate carried forward: {currency}"
        remarks.qualify(late, Status.STALE, carried)
        remarks.note((age > 0) & ~late, carried)
