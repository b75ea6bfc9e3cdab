"""What a reader must know about the exchange rates and the listings behind a book."""

import numpy as np

from risk.books.book import Books
from risk.market.kinds import FX
from risk.remarks import Remarks, Status, abridged

_HOLIDAY = 2  # trading days for which the publishers of rates may be shut, as over Easter


def check_currencies(books: Books, remarks: Remarks) -> None:
    market, rows = books.market, books.rows
    listings = [market.listings[t] for t in market.tickers if t in market.listings]
    if notes := [listing.note for listing in listings if listing.note]:
        remarks.note(True, abridged(notes))
    currencies = {name for kind, name in books.factors.each if kind is FX}
    currencies.update(listing.currency for listing in listings)
    for currency in sorted(currencies - {"", market.currency}):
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
