"""What a caller in the same process shares with its flow, beside the flow's parameters."""

from contextvars import ContextVar
from dataclasses import dataclass

from flows.pipeline.request import Inputs
from flows.pipeline.runner import Say
from flows.pipeline.summary import RunSummary


@dataclass
class Handover:
    inputs: Inputs | None
    say: Say
    summary: RunSummary | None = None
    error: Exception | None = None


HANDOVER: ContextVar[Handover | None] = ContextVar("handover", default=None)
