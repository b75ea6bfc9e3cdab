"""What storing one kind of market data hands back."""

from dataclasses import dataclass, field

from storage.ingest.changes import Change
from storage.ingest.feeds import Feeds
from storage.ingest.quality import Finding


@dataclass(frozen=True)
class Update:
    """Keyed by ticker, with None for the interest rate."""

    changes: list[Change] = field(default_factory=list)
    feeds: Feeds = field(default_factory=dict)
    findings: dict[str | None, list[Finding]] = field(default_factory=dict)
    read_whole: set[str] = field(default_factory=set)  # tickers whose source was seen in full
