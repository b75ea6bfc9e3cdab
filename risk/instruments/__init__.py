"""The registry of instrument kinds. A new one is a file in this folder and an entry here."""

from functools import cache
from importlib import import_module

from risk.instruments.base import Instruments

# kind → its class, which lives in the module of the same name
KINDS: dict[str, str] = {
    "stock": "Stocks",
    "option": "Options",
    "bond": "Bonds",
    "future": "Futures",
    "currency": "Currencies",
    "cash": "Cash",
}


@cache
def kind_class(kind: str) -> type[Instruments]:
    """For a holding with no model this is the base class, which needs no market data."""
    if kind not in KINDS:
        return Instruments
    return getattr(import_module(f"{__name__}.{kind}"), KINDS[kind])
