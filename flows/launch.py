"""Starts a run from a command or a notebook: as a Prefect flow, or directly."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

from flows.engines import server
from flows.engines.direct import DirectRunner
from flows.engines.helpers import Helpers, start_helpers
from flows.pipeline import alerts
from flows.pipeline.order import Say, run_pipeline
from flows.pipeline.request import Inputs, Request, read_inputs
from flows.pipeline.summary import RunSummary
from risk.results import load_ahead
from storage.config.project import load_config
from storage.errors import TailwatchError
from storage.warehouse.private import compare_ahead


def launch(
    request: Request, direct: bool, say: Say, loaded: Callable[[], None] = lambda: None
) -> RunSummary:
    """`loaded` is called once the libraries are, before the first step."""
    with ExitStack() as stack:
        with alerts.before_start(request):
            if not direct:
                server.prepare_server()
            config = load_config(request.config)
            helpers = start_helpers(request, config, stack)
            inputs = read_inputs(request, config)  # so that a mistake does not wait for Prefect
            compare_ahead(config.file.store)
            if direct:
                runner = DirectRunner(inputs, say, stack, helpers)
            else:
                say("starting Prefect")
                import flows.engines.tasks  # noqa: F401  (while the server starts)

                stack.enter_context(server.reachable_server(meanwhile=_load_ahead))
        loaded()
        return run_pipeline(inputs, runner) if direct else _run_flow(inputs, say, helpers)


def _load_ahead() -> None:
    """What the run would load later, while a temporary server starts on another core."""
    import flows.report  # noqa: F401

    load_ahead()


def _run_flow(inputs: Inputs, say: Say, helpers: Helpers | None) -> RunSummary:
    from prefect.context import FlowRunContext

    from flows.engines.tasks import HANDOVER, Handover

    handover, lost = Handover(inputs, say, helpers, nested=bool(FlowRunContext.get())), None
    token = HANDOVER.set(handover)
    try:
        _call_flow(inputs.request, str(inputs.config.file.path))
    except Exception as error:  # Prefect's own: the steps' errors are handed over
        reason = handover.lost or server.refusal(error) or str(error).partition("\n")[0]
        lost = f"Prefect could not record the run: {reason or repr(error)}"
    finally:
        HANDOVER.reset(token)
    if summary := handover.summary:
        return replace(summary, warnings=(*summary.warnings, lost)) if lost else summary
    if handover.error:
        raise handover.error
    with alerts.before_start(inputs.request):
        reason = lost or "Prefect ended the flow before it had a result"
        remedy = "" if "--direct" in reason else " Mend its server, or run with --direct."
        raise TailwatchError(f"{reason.rstrip('.')}.{remedy}")


def _call_flow(request: Request, config: str) -> None:
    from flows.engines.ending import send_pending

    try:
        if request.start is None:
            from flows.daily import daily

            daily(config, request.end, return_state=True)
        else:
            from flows.backfill import backfill

            chosen = list(request.portfolios), list(request.models)
            backfill(request.start, request.end, config, *chosen, request.force, return_state=True)
    finally:
        send_pending()
