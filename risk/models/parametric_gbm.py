"""The book as one geometric Brownian motion."""

from collections.abc import Sequence
from typing import Literal

from risk.books.book import Books
from risk.books.history import book_gbm, worthless
from risk.distributions.losses import Lognormal
from risk.market.calibration import Gbm, Weighting
from risk.market.moves import Window
from risk.models.base import Calibrated, Forecast
from risk.remarks import Remarks, Status


class ParametricGbm(Calibrated):
    """V becomes V·e^(m + sZ), with m = (μ − σ²/2)T and s = σ√T from ln(1 + history/V)."""

    method: Literal["parametric_gbm"] = "parametric_gbm"

    def forecast(self, books: Books, horizons: Sequence[int]) -> list[Forecast]:
        window = self.look_back(books)
        gbm, remarks = one_gbm(books, window, self.weighting)
        return [
            Forecast(
                Lognormal(books.value, *gbm.log_move(h / books.days_per_year)), window, remarks
            )
            for h in horizons
        ]


def one_gbm(books: Books, window: Window, weighting: Weighting) -> tuple[Gbm, Remarks]:
    """Calibrate each book as one GBM, and refuse those that cannot be one."""
    gbm, wiped_out = book_gbm(books, window, weighting)
    remarks = Remarks.none(len(books))
    remedy = "so the book is not one GBM: use a model of its stocks, such as parametric_normal"
    remarks.refuse(worthless(books), Status.NOT_APPLICABLE, f"net value is about zero, {remedy}")
    remarks.refuse(wiped_out, Status.NOT_APPLICABLE, f"a past day wipes out the value, {remedy}")
    return gbm, remarks
