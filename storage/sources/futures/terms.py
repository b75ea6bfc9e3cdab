"""A row's contract, with the terms of its root."""

import math
from collections.abc import Mapping
from dataclasses import replace

from risk.instruments.holding import Holding
from risk.market.futures.contracts import MONTHS, Root
from storage.sources.futures.roots import ALIASES


def with_terms(h: Holding, roots: Mapping[str, Root], currency: str) -> Holding:
    """As a future; or without a model, and with the reason. `currency` is the project's."""
    assert h.future
    future, given = h.future, h.future.multiplier
    code = future.root if future.root in roots else ALIASES.get(future.root, future.root)
    root, reason = roots.get(code), ""
    # A column of sizes may give a bond's face value, or the price's unit may be a cent.
    fits = root and (
        not given or any(math.isclose(given * n, root.multiplier) for n in (0.01, 1, 100))
    )
    if given and not fits and future.root not in roots:
        root = Root(future.root, given, h.currency or currency)
    elif root is None:
        reason = f"the futures root {code} is unknown: add it to data.futures, or give a multiplier"
    elif not fits:
        reason = (
            f"its multiplier is {given:g}, and that of {code} {root.multiplier:g}: see data.futures"
        )
    elif MONTHS[future.month - 1] not in root.months:
        reason = f"a future in a month that {code} does not have: see data.futures"
    if reason or root is None:
        return replace(h, kind="other", reason=reason, future=replace(future, terms=None))
    # A file's column may hold the first day of notice or the last of delivery.
    last_day = "" if root.code in roots else future.last_day
    future = replace(future, root=root.code, terms=root, last_day=last_day)
    abroad = "" if root.currency == currency else root.currency
    return replace(
        h, symbol=future.symbol, kind="future", reason="", currency=abroad, future=future
    )
