"""What the pipeline asks of whatever runs its steps. `flows.engines` has the ways."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

from storage.ingest.downloads import Downloaded, Job

T = TypeVar("T")
Say = Callable[[str], None]


class Runner(Protocol):
    say: Say

    def call(self, name: str, step: Callable[..., T], *arguments: Any) -> T: ...
    def download(self, name: str, job: Job) -> Downloaded: ...
    def emit(self, event: str, portfolio: str | None, payload: dict[str, Any]) -> None: ...
    def map(
        self, name: str, step: Callable[[Any], T], items: Iterable[Any], count: int
    ) -> Iterator[tuple[int, T]]: ...
