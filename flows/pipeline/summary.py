"""What a run did."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class RunSummary:
    """`problems` say what failed or lacks data; everything else was stored."""

    run_id: int
    flow: str
    start: dt.date
    end: dt.date
    rows: int  # of `risk` that are new or changed
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    report: Path | None = None

    @property
    def ok(self) -> bool:
        return not self.problems

    def __str__(self) -> str:
        days = self.end if self.start == self.end else f"{self.start} to {self.end}"
        outcome = "done" if self.ok else "done in part"
        return (
            f"Run {self.run_id} ({self.flow}, {days}) {outcome}: {self.rows:,} forecasts written."
        )
