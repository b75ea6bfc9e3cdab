"""What the methods with a changing volatility share: the filter, the paths and the fits."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from risk.arrays import Bools, Floats, Ints
from risk.books.book import Books
from risk.distributions.losses import Distribution, Quantile, Scenarios
from risk.market.moves import Window
from risk.models.base import Days, Decay, Forecast, Model, Paths, Seed
from risk.models.volatility import MEAN, by_factor, paths
from risk.models.volatility.filters import Filter, Filtered, book_fits, filter_books
from risk.models.volatility.fit import FALLBACK_DECAY, Shape, Spec
from risk.models.volatility.inference import describe
from risk.models.volatility.nudges import Nudges, filter_nudged
from risk.remarks import Remarks
from risk.settings import Number, Whole


class Conditional(Model):
    """A move is μ + √h·z. The filter gives tomorrow's h, and along a path each move updates it."""

    window: Days = Field(default="5y", validate_default=True)
    distribution: Shape = "normal"
    mean: Literal["zero", "constant"] = "zero"
    refit: Annotated[Whole, Field(ge=1, le=1000)] = 1
    jump_limit: Annotated[Number, Field(ge=2, le=1000)] | None = None
    paths: Paths = 8192
    seed: Seed = 0
    quantile: Quantile = "unbiased"

    bump: ClassVar[float] = 1e-6
    separable: ClassVar[bool] = True
    # Whether z has the fitted distribution, rather than that of the past residuals.
    fitted_shape: ClassVar[bool] = False

    @property
    def volatility_filter(self) -> Filter:
        raise NotImplementedError

    @property
    def reach(self) -> int:
        return self.window + self.refit - 1

    def forecast(self, books: Books, horizons: Sequence[int]) -> list[Forecast]:
        """The books remember the work, so that two ensembles with one member run it once."""
        window, horizons = self.look_back(books), tuple(horizons)
        losses, remarks = books.memo((self, horizons), lambda: self._losses(books, horizons))
        split = partial(self._components, books, horizons) if books.linear else None
        return [
            Forecast(each, window, remarks, split and partial(split, horizon, each))
            for horizon, each in zip(horizons, losses, strict=True)
        ]

    def _losses(self, books: Books, horizons: Sequence[int]) -> tuple[list[Distribution], Remarks]:
        window, remarks = self.look_back(books), Remarks.none(len(books))
        if not books.linear:
            return self._revalued(books, window, horizons, remarks), remarks
        past = self._filtered(books, window, horizons)[1]
        _note(remarks, ["the book"], past.failed[:, None], past.floored[:, None])
        return [
            self.next_day(books, past)
            if horizon == 1
            else Scenarios(self._scenarios(books, past, horizon), None, self.quantile)
            for horizon in horizons
        ], remarks

    def _filtered(
        self, books: Books, window: Window, horizons: Sequence[int]
    ) -> tuple[Filtered, Filtered]:
        """By day, and ranked."""

        def find() -> tuple[Filtered, Filtered]:
            past = self.filter_books(books, window, horizons)
            return past, past.ranked(window)

        return books.memo(("filtered", *self._filtering, horizons), find)

    @property
    def _filtering(self) -> tuple[Hashable, ...]:
        """Models that agree in this share their filtered history."""
        return type(self).filter_books, self.volatility_filter, self.vol_risk

    def _components(
        self,
        book: Books,
        horizons: Sequence[int],
        horizon: int,
        losses: Distribution,
        confidence: Floats,
    ) -> Floats:
        def nudge() -> tuple[Nudges, Filtered]:
            window = self.look_back(book)
            nudges = Nudges.of(book, window)
            past = self.filter_nudged(book, window, horizons, nudges)
            ranked = past.residuals.take(past.residuals[0].argsort(), axis=1)
            return nudges, replace(past, residuals=ranked)

        def find() -> Floats:
            nudges, past = book.memo(("nudged", *self._filtering, horizons), nudge)
            if horizon == 1:
                risk = self.nudged_next_day(past, nudges.gross, losses, confidence)
                return nudges.components(book, risk, horizon)
            assert isinstance(losses, Scenarios)
            which, _, weights = losses.smooth_tail(confidence)
            net = nudges.per_gross(book.through_deltas(np.ones((len(book.factors), 1))))[:, 0]
            shocks, start = self.nudged_shocks(past, horizon, which), past.over(horizon)
            begin = (start.params, start.variance, start.limit)
            tail = paths.simulate_each(shocks, *begin, net, -nudges.gross)
            return nudges.components(book, tail @ weights.swapaxes(1, 2), horizon)

        return book.memo((self, horizons, horizon, confidence.tobytes()), find)

    def filter_nudged(
        self, book: Books, window: Window, horizons: Sequence[int], nudges: Nudges
    ) -> Filtered:
        """What `filter_books` would make of the nudged books."""
        return filter_nudged(book, window, self.volatility_filter, nudges)

    def nudged_next_day(
        self, past: Filtered, gross: Floats, losses: Distribution, confidence: Floats
    ) -> Floats:
        """(2, books, C) their VaR and ES before carry. `losses` are the first one's."""
        assert isinstance(losses, Scenarios)
        which, _, weights = losses.smooth_tail(confidence)
        moves = past.residuals[:, which] * np.sqrt(past.variance)[:, None] + past.params[:, [MEAN]]
        return -gross[:, None] * moves @ weights.swapaxes(1, 2)

    def nudged_shocks(self, past: Filtered, horizon: int, which: Ints) -> Floats:
        """(books, horizon, len(which)) their z on some of the paths."""
        return past.residuals.take(self._picks(horizon, int(past.count[0]))[:, which], axis=1)

    def filter_books(self, books: Books, window: Window, horizons: Sequence[int]) -> Filtered:
        """Linear books, each as one series, with residuals by day."""
        return filter_books(books, window, self.volatility_filter)

    def filter_factors(self, books: Books, window: Window, horizons: Sequence[int]) -> Filtered:
        return by_factor.filter_factors(books, window, self.volatility_filter, self.fitted_shape)

    def next_day(self, books: Books, past: Filtered) -> Distribution:
        losses = self._scenarios(books, past, 1)
        return Scenarios(losses, past.count, self.quantile, past_rows=past.past_rows)

    def shocks(self, past: Filtered, horizon: int) -> Iterator[tuple[Floats, Ints]]:
        """For each date, the values that z can take, and the one picked on each day of a path."""
        for residuals, count in zip(past.residuals, past.count.tolist(), strict=True):
            yield residuals[-count:], self._picks(horizon, count)

    def _picks(self, horizon: int, count: int) -> Ints:
        return paths.ranks(horizon, self.paths, self.seed, count)

    def _scenarios(self, books: Books, past: Filtered, horizon: int) -> Floats:
        """A linear book's losses: each past residual at tomorrow's volatility, or else paths.

        Along a path its P&L compounds as far as the book is long or short.
        """
        gross = books.gross
        if horizon == 1:
            losses = past.residuals * -(gross * np.sqrt(past.variance))[:, None]
            losses -= (gross * past.params[:, MEAN] + books.carry(1))[:, None]
            if past.count.min() < losses.shape[1]:
                losses[past.residuals == -np.inf] = -np.inf
            return losses
        net = books.exposure.sum(axis=1) / np.where(gross > 0, gross, 1.0)
        losses, past = np.empty((len(books), self.paths)), past.over(horizon)
        for d, (shocks, picks) in enumerate(self.shocks(past, horizon)):
            past.simulate(d, shocks, picks, net[d], -gross[d], losses[d])
        if (carry := books.carry(horizon)).any():
            losses -= carry[:, None]
        return losses

    def _revalued(
        self, books: Books, window: Window, horizons: Sequence[int], remarks: Remarks
    ) -> list[Distribution]:
        split = by_factor.Split.of(books)
        names, own = by_factor.factor_names(split.curved), window.only(split.curved.factors)
        losses = [
            np.full((len(books), window.width if horizon == 1 else self.paths), -np.inf)
            for horizon in horizons
        ]
        alone, rest = {}, None  # the rest's losses in rising order, as in a book of nothing else
        if split.linear.gross.any():
            rest, past = self._filtered(split.linear, window, horizons)
            held = split.linear.gross > 0
            flags = ((flag & held)[:, None] for flag in (rest.failed, rest.floored))
            _note(remarks, ["the book"], *flags)
            if self.fitted_shape and 1 in horizons:
                past = by_factor.shaped(replace(past, residuals=past.residuals.copy()))
            alone = {h: np.sort(self._scenarios(split.linear, past, h)) for h in horizons}
        carry = {horizon: books.carry(horizon) for horizon in horizons}
        failed, floored = np.zeros((2, len(books), len(names)), bool)
        for run, dates in by_factor.batches(split.curved, own, self.paths):
            seen = split.curved.take(dates), own.take(dates)
            past = self.filter_factors(*seen, horizons)
            failed[run] = past.failed.reshape(-1, len(names))
            floored[run] = past.floored.reshape(-1, len(names))
            for whole, horizon in zip(losses, horizons, strict=True):
                starts = past.over(horizon), rest and rest.over(horizon)
                part, linear = by_factor.factor_losses(split, run, *starts, horizon, self._picks)
                if linear is None:
                    part -= carry[horizon][run, None]
                else:
                    part += by_factor.resized(linear, alone[horizon][run], len(seen[0]), horizon)
                whole[run, -part.shape[1] :] = part
        _note(remarks, names, failed, floored)
        return [
            Scenarios(whole, window.count, self.quantile, past_rows=window.first_rows)
            if horizon == 1
            else Scenarios(whole, None, self.quantile)
            for horizon, whole in zip(horizons, losses, strict=True)
        ]

    def fits(self, books: Books) -> list[dict[str, Any]]:
        how = self.volatility_filter
        if not how.spec or not books.factors:
            return []
        window = self.look_back(books)
        if window.count[0] < self.needed:
            return []
        end = int(how.fit_ends(books, window)[0])
        split = None if books.linear else by_factor.Split.of(books)
        linear, found = split.linear if split else books, []
        if not split or linear.gross[0]:
            fits, series, _ = book_fits(linear, window, how)
            found.append((["book"], filter_books(linear, window, how), fits, series))
        if split:
            own = window.only(split.curved.factors)
            past = by_factor.filter_factors(split.curved, own, how)
            fits, series = (
                by_factor.factor_fits(own, how, end),
                by_factor.factor_series(own, end, how.window),
            )
            found.append((by_factor.factor_names(split.curved), past, fits, series))
        return [
            {
                "member": None,
                "series": names[k],
                "fitted_to": books.market.days[window.moves.rows[end - 1]].item(),
                **describe(series[k], how.spec, fits[k]),
                "jump_limit": self.jump_limit,
                "next_day_volatility": float(np.sqrt(past.variance[k])),
            }
            for names, past, fits, series in found
            for k in np.flatnonzero(past.count)
        ]


def _note(remarks: Remarks, names: list[str], failed: Bools, floored: Bools) -> None:
    """Name the fallbacks, from (D, series) flags."""
    for k in np.flatnonzero((failed | floored).any(axis=0)):
        remarks.note(failed[:, k], f"GARCH fit of {names[k]} failed: EWMA({FALLBACK_DECAY}) used")
        remarks.note(floored[:, k], f"volatility of {names[k]} held at 1% of the window's")


class Resampled(Conditional):
    """z is one of the past residuals, so the filter is a choice. Subclasses list the choices."""

    filter: str
    decay: Decay | None = None

    @model_validator(mode="after")
    def _settings_suit_the_filter(self) -> "Resampled":
        if self.decay and self.filter != "ewma":
            raise ValueError(f"decay has no effect with filter: {self.filter}; remove it")
        if self.jump_limit and self.filter == "none":
            raise ValueError("jump_limit has no effect with filter: none; remove it")
        for name in ("distribution", "mean", "refit"):
            changed = getattr(self, name) != Conditional.model_fields[name].default
            if changed and self.filter not in ("garch", "gjr"):
                raise ValueError(
                    f"{name} has no effect with filter: {self.filter}; use garch or gjr"
                )
        return self

    @property
    def volatility_filter(self) -> Filter:
        spec = Spec(self.filter == "gjr", self.distribution, self.mean == "constant")
        return Filter(
            spec if self.filter in ("garch", "gjr") else None,
            (self.decay or FALLBACK_DECAY) if self.filter == "ewma" else None,
            *(self.window, self.needed, self.refit, self.jump_limit),
        )
