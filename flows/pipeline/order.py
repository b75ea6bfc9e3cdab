"""The pipeline. A runner decides whether its steps are Prefect tasks or plain calls."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import wait
from dataclasses import replace
from typing import Any, Protocol, TypeVar

from flows.pipeline import alerts, steps
from flows.pipeline.chunks import chunks, most_at_once
from flows.pipeline.request import Inputs
from flows.pipeline.summary import RunSummary
from risk.results import compute_chunk
from storage.ingest.downloads import Downloaded, Job
from storage.ingest.plan import plan_downloads
from storage.ingest.series.calls import plan_calls
from storage.ingest.series.downloads import plan_series
from storage.ingest.upgrade import plan_bars
from storage.results import backtests
from storage.threads import meanwhile

T = TypeVar("T")
Say = Callable[[str], None]


class Runner(Protocol):
    """What the pipeline asks of whatever runs its steps. `flows.engines` has the ways."""

    say: Say

    def call(self, name: str, step: Callable[..., T], *arguments: Any) -> T: ...
    def download(self, name: str, job: Job) -> Downloaded: ...
    def emit(self, event: str, portfolio: str | None, payload: dict[str, Any]) -> None: ...
    def dismiss_helpers(self) -> list[str]: ...
    def map(
        self, name: str, step: Callable[[Any], T], items: Iterable[Any], count: int, most: int = 0
    ) -> Iterator[tuple[int, T]]: ...


def run_pipeline(inputs: Inputs, runner: Runner) -> RunSummary:
    config = inputs.config
    with alerts.on_failure(inputs, runner.emit), steps.start_run(inputs, runner.say) as run:
        jobs = plan_downloads(run.intake)
        downloads = [runner.download(f"ingest {kind}", job) for kind, job in jobs.items()]
        jobs = plan_calls(run.intake, downloads)
        downloads += [runner.download(f"ingest {kind}", job) for kind, job in jobs.items()]
        if series := plan_series(run.intake, downloads):
            downloads.append(runner.download("ingest series", series))
        jobs = plan_bars(run.intake, downloads)
        downloads += [runner.download(f"ingest {kind}", job) for kind, job in jobs.items()]
        plan = runner.call("check and plan", steps.check_and_plan, run, downloads)

        work, most = chunks(plan.groups, plan.market), most_at_once(plan.groups, plan.market)
        forecasts = runner.map("forecast", compute_chunk, work, len(plan.groups), most)
        runner.call("calibrate", steps.calibrate, run, plan)  # while the first are computed
        for _, results in forecasts:
            steps.store_forecasts(run, plan, results)
        plan.warnings.extend(runner.dismiss_helpers())

        batches = steps.backtest_batches(run, plan)
        loaded = (steps.load_backtests(run, batch) for batch in batches)
        for number, tested in runner.map("backtest", backtests.compute, loaded, len(batches)):
            steps.store_backtests(run, plan, list(batches[number]), tested)

        reported = inputs.request.flow == "daily" and config.report
        loading = meanwhile(lambda: _load_report(inputs)) if reported else None
        summary = runner.call("publish", steps.publish, run, plan)
        if loading:
            wait([loading])  # whatever went wrong in it goes wrong again in `_report`
            summary = runner.call("report", _report, inputs, summary)
        return alerts.announce(inputs, runner.emit, summary)


def _load_report(inputs: Inputs) -> None:
    """On the core that publishing leaves idle."""
    from flows.report.rendering import template

    template(inputs.config.data.currency)


def _report(inputs: Inputs, summary: RunSummary) -> RunSummary:
    from flows.report import write_report

    try:
        return replace(summary, report=write_report(inputs.config, inputs.config.report_path))
    except Exception as error:  # the results are published, and alerts must still go out
        problem = f"the report was not written: {error}"
        return replace(summary, problems=(*summary.problems, problem))
