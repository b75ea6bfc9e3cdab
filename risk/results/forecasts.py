"""The rows of `risk`."""

import numpy as np

from risk.books.book import Books
from risk.measures.var import Risk
from risk.remarks import Remarks, Status
from risk.results.chunk import Terms
from risk.results.rows import Rows

_THIN = "less than one scenario lies beyond this confidence"


def add_risk(
    rows: Rows, portfolio: str, model: str, books: Books, said: Remarks, risk: Risk, terms: Terms
) -> None:
    status = np.array([remarks.status for remarks in risk.remarks])[:, :, None]
    detail = np.array([remarks.detail for remarks in risk.remarks])[:, :, None]
    thin = (status <= Status.STALE) & np.isnan(risk.var)
    if thin.any():
        status = np.where(thin, np.int8(Status.INSUFFICIENT_HISTORY), status)
        detail = np.where(thin, _THIN, detail)
    rows.add(
        "risk",
        portfolio=portfolio,
        model=model,
        date=books.dates[:, None],
        **terms.series,
        value=np.where(said.usable, books.value, np.nan)[:, None],
        var=risk.var,
        es=risk.es,
        observations=np.where(risk.observations < 0, np.nan, risk.observations)[:, :, None],
        status=rows.named(status, Status),
        detail=detail,
    )
