"""One book of 100, 500 and 3,000 stocks with the default models: a backfill, then a day.

python -m benchmarks.wide [--years 10] [--method pooled] [STOCKS ...]
"""

import argparse
import json
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks import projects
from benchmarks.projects import NEXT_DAY, TAILWATCH, timed

SIZES = (100, 500, 3000)
Row = tuple[str, str, str, str]


def wide(
    folder: Path, sizes: Sequence[int] = SIZES, years: int = 1, method: str = ""
) -> Iterator[Row]:
    """Rows for `benchmarks.speed`. The peer is the first size's time, scaled by the stocks."""

    def write(size: int) -> Path:
        config = projects.write_project(folder / str(size), 1, size) / "tailwatch.yaml"
        models = {"models": {method: {"method": method}}} if method else {}
        config.write_text(json.dumps(json.loads(config.read_text()) | models))
        return config.parent

    projects.backfill(write(101), "--direct", start="2024-12-02")  # compiles a wide book's kernels
    each: dict[str, float] = {}
    for size in sizes:
        project = write(size)
        past = projects.backfill(project, "--direct", start=f"{2025 - years}-01-02")
        projects.add_a_day(project)
        day = timed(TAILWATCH, "run", "--date", NEXT_DAY, "--direct", cwd=project)
        shutil.rmtree(project)
        for work, cost in ((f"A {years}-year backfill of", past), ("One more day for", day)):
            linear = size * each.setdefault(work, cost.seconds / size)
            peer = f"in proportion to {sizes[0]} stocks: {linear:.1f} s"
            compared = f"{cost.seconds / linear:.2f}× its time"
            yield f"{work} {size:,} stocks, `--direct`", peer, str(cost), compared


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=SIZES)
    parser.add_argument("--years", type=int, default=1)
    parser.add_argument("--method", default="")
    with tempfile.TemporaryDirectory() as scratch:
        for row in wide(Path(scratch), **vars(parser.parse_args())):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
