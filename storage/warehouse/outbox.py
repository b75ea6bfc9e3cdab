"""Which breaches have been announced. It is a file of its own, since that follows publishing."""

import datetime as dt
import json
from pathlib import Path
from typing import Any

from storage.warehouse.published import open_published, records

Breach = dict[str, Any]

_KEY = ("portfolio", "model", "date", "horizon", "confidence", "measure", "unit")
# A first run computes a year of dates, and their breaches are history rather than news.
_NEWS = """
SELECT b.* REPLACE (b.date::VARCHAR AS date) FROM breaches b
JOIN (SELECT portfolio, max(date) AS last FROM pnl GROUP BY ALL) USING (portfolio)
WHERE b.date = last OR (b.date >= $since AND b.date > last - 31 AND portfolio IN (
    SELECT portfolio FROM pnl WHERE date < $since))
ORDER BY b.date, portfolio, model, horizon, confidence, measure
"""
_REMEMBERED = 10_000


class Outbox:
    def __init__(self, store: Path) -> None:
        self._store, self._path = store, store / "alerts.json"
        try:
            saved = dict(json.loads(self._path.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):  # at worst, the last breaches are repeated
            saved = {}
        self._seen: list[str] = saved.get("seen", [])
        self._since: str | None = saved.get("since")  # the first date not looked at yet
        self.waiting: list[Breach] = saved.get("waiting", [])

    def collect(self, start: dt.date, end: dt.date, keep: bool) -> list[Breach]:
        """The breaches not seen before. With `keep`, they wait until they are delivered.

        It looks back past the run's own dates to those that a backfill computed meanwhile, or
        that a run published just before it was killed.
        """
        since = min(start.isoformat(), self._since or "9999")
        with open_published(self._store) as con:
            found = records(con, _NEWS, {"since": dt.date.fromisoformat(since)})
        seen = set(self._seen)
        keys = [json.dumps([breach[column] for column in _KEY]) for breach in found]
        new = {key: breach for key, breach in zip(keys, found, strict=True) if key not in seen}
        self._seen = [*self._seen, *new][-_REMEMBERED:]
        self._since = max((end + dt.timedelta(days=1)).isoformat(), self._since or "")
        self.waiting = [*self.waiting, *new.values()][-_REMEMBERED:] if keep else []
        self._save()
        return list(new.values())

    def delivered(self) -> None:
        self.waiting.pop(0)
        self._save()

    def _save(self) -> None:
        partial = self._path.with_suffix(".partial")
        saved = {"seen": self._seen, "since": self._since, "waiting": self.waiting}
        partial.write_text(json.dumps(saved), "utf-8")
        partial.replace(self._path)
