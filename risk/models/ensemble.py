"""The recommended model: the mean of several models' VaR and ES."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo, model_validator

from risk.book import Books
from risk.garch.filters import Filter
from risk.history import Window
from risk.measures import Average
from risk.models import make_model
from risk.models.base import Forecast, Model
from risk.models.filtered import Conditional, Shared
from risk.remarks import Remarks, Status

_GJR = {"distribution": "skew_t", "refit": 21, "paths": 4096}
MEMBERS = (
    {"method": "filtered_historical", "filter": "gjr", **_GJR},
    {"method": "filtered_historical", "filter": "ewma", "paths": 4096, "seed": 1},
    {"method": "garch", "asymmetric": True, "seed": 2, **_GJR},
)
_INHERITED = ("window", "min_history", "vol_risk")


def _member(settings: Any, info: ValidationInfo) -> Model:
    return make_model(settings, info.context)


Member = Annotated[SerializeAsAny[Model], BeforeValidator(_member)]


class Ensemble(Model):
    """VaR is the mean of the members' VaRs, and ES the mean of their ESs.

    A date that any member refuses has no numbers: a mean of the rest would be another model.
    """

    method: Literal["ensemble"] = "ensemble"
    members: Annotated[tuple[Member, ...], Field(min_length=1)]

    bump: ClassVar[float] = Conditional.bump

    @model_validator(mode="before")
    @classmethod
    def _five_years_by_default(cls, given: Any) -> Any:
        """The ensemble has no window of its own: what it is given goes to members that lack it."""
        if not isinstance(given, dict):
            return given
        members = given.get("members", MEMBERS)
        if not isinstance(members, list | tuple):
            raise ValueError("members is a list of models, such as [{method: garch}]")
        handed = {name: given[name] for name in _INHERITED if given.get(name) is not None}
        members = [{**handed, **m} if isinstance(m, Mapping) else m for m in members]
        return {**given, "members": members}

    @property
    def needed(self) -> int:
        return max(member.needed for member in self.members)

    @property
    def reach(self) -> int | None:
        reaches = [member.reach for member in self.members]
        return None if None in reaches else max(reach or 0 for reach in reaches)

    @property
    def paths(self) -> int:
        return max(getattr(member, "paths", 0) for member in self.members)

    def look_back(self, books: Books, horizon: int = 1) -> Window:
        longest = max(self.members, key=lambda member: member.window or np.inf)
        return longest.look_back(books, horizon)

    def forecast(self, books: Books, horizons: Sequence[int]) -> list[Forecast]:
        shared: Shared = {}
        each = [
            member.forecast_sharing(books, horizons, shared)
            if isinstance(member, Conditional)
            else member.forecast(books, horizons)
            for member in self.members
        ]
        return [self._mean(len(books), forecasts) for forecasts in zip(*each, strict=True)]

    def _mean(self, dates: int, forecasts: Sequence[Forecast]) -> Forecast:
        remarks, said = Remarks.none(dates), []
        for member, forecast in zip(self.members, forecasts, strict=True):
            own = forecast.remarks.take(slice(None)) if forecast.remarks else Remarks.none(dates)
            short = forecast.window.count < member.needed
            own.refuse(short, Status.INSUFFICIENT_HISTORY, f"too few moves for {member.method}")
            for earlier in said:  # members that share a fit have the same to say of it
                own.detail[own.usable & (own.detail == earlier)] = ""
            said.append(own.detail)
            remarks.absorb(own)
        weights = np.full(len(forecasts), 1 / len(forecasts))
        longest = max(
            zip(self.members, forecasts, strict=True), key=lambda pair: pair[0].window or np.inf
        )
        return Forecast(
            Average([f.distribution for f in forecasts], weights), longest[1].window, remarks
        )

    def fits(self, books: Books) -> list[dict[str, Any]]:
        users: dict[Filter | int, list[int]] = {}
        for place, member in enumerate(self.members):
            key = member.volatility_filter if isinstance(member, Conditional) else place
            users.setdefault(key, []).append(place)
        return [
            {**row, "member": ", ".join(f"{p + 1} {self.members[p].method}" for p in places)}
            for places in users.values()
            for row in self.members[places[0]].fits(books)
        ]
