"""The configuration of a project around a file of holdings."""

import json
import os
import re
from pathlib import Path

from risk.instruments.holding import Holding
from storage.sources.holdings.statements import read_exports, read_positions
from storage.sources.minor_units import major
from storage.sources.spec import FileSource

_TEMPLATE = Path(__file__).parent / "from_file.yaml"
_NOTIONAL = "    notional: 1000000 # the money that the file's weights are fractions of\n"
_NO_SYMBOLS = "# data:\n#   symbols: symbols.csv # identifier,ticker: for ISINs and CUSIPs\n"
_CURRENCY = """\
data:
  currency: {0} # that of the file's values, and so of the results
  # rates: 0.02 # what cash earns in {0}; the default is the US T-bill rate
"""
_TREAT = """\
    # These rows have no model. To decide one, take the # off its line: keep exclude, or write
    # cash or {proxy: TICKER}. With no worth given, write {proxy: TICKER, value: DOLLARS}.
    treat:
"""


def configuration(folder: Path, source: FileSource, symbols: FileSource | None) -> tuple[str, int]:
    """The text of the configuration, and how many rows need a decision."""
    accounts = {export.account for export in read_exports(source, "USD", symbols)}
    currency = major(min(accounts))[0] if len(accounts) == 1 and min(accounts).isalpha() else "USD"
    statements = read_positions(source, currency, symbols)
    holdings = {h.symbol: h for statement in statements for h in statement.holdings}
    undecided = [
        h
        for h in holdings.values()
        if (h.model or h).kind == "other" and (h.derivative or h.value != 0)
    ]
    weighted = any(h.unit == "weight" for h in holdings.values())
    data = f"data:\n  symbols: {_source(symbols, folder)}\n" if symbols else _NO_SYMBOLS
    if currency != "USD":
        rest = data.partition("\n")[2].replace("#   symbols", "  # symbols")
        data = _CURRENCY.format(currency) + rest
    text = _TEMPLATE.read_text(encoding="utf-8").format(
        data=data,
        positions=_source(source, folder),
        notional=_NOTIONAL * weighted,
        treat=_TREAT + "".join(map(_treatment, undecided)) if undecided else "",
    )
    return text, len(undecided)


def _source(source: FileSource, folder: Path) -> str:
    """The user's own file, not a copy, so that the next download can overwrite it."""
    path = Path(os.path.normpath(Path(source.path).expanduser().absolute()))
    root = Path(os.path.normpath(folder.absolute()))
    name = path.relative_to(root).as_posix() if path.is_relative_to(root) else str(path)
    name = f"./{name}" if name.startswith("~") else name
    settings = source.model_dump(exclude_defaults=True) | {"path": name}
    return _quoted(settings if len(settings) > 1 else name)


def _treatment(h: Holding) -> str:
    worth = "" if h.value is None else f"; worth {h.value:,.2f}"
    notional = f"; notional {h.notional:,.2f}" if h.notional else ""
    return f"      # {_quoted(h.symbol)}: exclude # {_escaped(h.reason)}{worth}{notional}\n"


def _quoted(value: object) -> str:
    """JSON is YAML, whatever the text holds."""
    return _escaped(json.dumps(value, ensure_ascii=False))


def _escaped(text: str) -> str:
    return re.sub(r"[^ -~]", lambda c: c[0] if c[0].isprintable() else f"\\U{ord(c[0]):08x}", text)
