"""Starts a run from a command or a notebook: as a Prefect flow, or directly."""

from contextvars import ContextVar
from dataclasses import dataclass

from flows import alerts
from flows.pipeline import run_pipeline
from flows.request import Inputs, Request, read_inputs
from flows.runners import Say, direct_runner
from flows.summary import RunSummary
from storage.errors import TailwatchError


@dataclass
class Handover:
    """What a caller in the same process shares with its flow, beside the flow's parameters."""

    inputs: Inputs | None
    say: Say
    summary: RunSummary | None = None
    error: TailwatchError | None = None


HANDOVER: ContextVar[Handover | None] = ContextVar("handover", default=None)


def launch(request: Request, direct: bool, say: Say) -> RunSummary:
    # Read first, so that a mistake does not wait for Prefect to start.
    with alerts.on_bad_input(request):
        inputs = read_inputs(request)
    if direct:
        with direct_runner(inputs, say) as runner:
            return run_pipeline(inputs, runner)
    say("starting Prefect")
    handover = Handover(inputs, say)
    token = HANDOVER.set(handover)
    try:
        _call_flow(request, str(inputs.config.file.path))
    finally:
        HANDOVER.reset(token)
    if handover.summary is None:
        raise handover.error or TailwatchError("The flow ended without a result.")
    return handover.summary


def _call_flow(request: Request, config: str) -> None:
    from flows.backfill import backfill
    from flows.daily import daily

    try:
        if request.start is None:
            state = daily(config, request.end, return_state=True)
        else:
            chosen = list(request.portfolios), list(request.models)
            state = backfill(
                request.start, request.end, config, *chosen, request.force, return_state=True
            )
    except RuntimeError as error:  # how Prefect reports a server that is down or does not start
        raise TailwatchError(f"{error} Start the server, or run with --direct.") from error
    fault = state.result(raise_on_failure=False) if state.data is not None else None
    if isinstance(fault, BaseException):
        raise fault
