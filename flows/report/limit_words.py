"""A limit or a rule, as a sentence with its figures."""

import re

from flows.report.today import MEASURES, Row
from flows.report.wording import day, money, percent
from risk.backtests import ZONES

# The view limit_use names the largest position, or the worst scenario, only in its detail.
_NAMED = re.compile(r"(.*?) is -?[\d,]+\.\d\d(;|$)")


def limit_sentence(limit: Row, headline: Row, symbol: str) -> str:
    measure, amount, allowed = limit["measure"], limit["amount"], limit["allowed"]
    series = ""
    if limit["model"] and any(limit[k] != headline[k] for k in ("model", "horizon", "confidence")):
        series = f" ({limit['horizon']}-day {limit['confidence'] * 100:g}%, {limit['model']})"
    if measure == "zone":
        said = f"The backtest{series} is {ZONES[int(amount)]}, and may be {ZONES[int(allowed)]}"
    elif measure == "coverage":
        said = f"Coverage is {percent(amount, 2)} against a minimum of {allowed * 100:g}%"
    else:
        named = None if limit["model"] else _NAMED.match(limit["detail"])
        name = named[1] if named else MEASURES[measure]
        name += " VaR" if measure in ("sec_18f4", "ucits") else ""
        ours, most = (money(symbol, each, headline["var"]) for each in (amount, allowed))
        said = f"{name[0].upper()}{name[1:]}{series} is {ours} against {most}"
        if used := limit["used"]:
            said += f" ({percent(used, 1 if 0.99 < used < 1.01 else 0)})"
    return f"{said}{_spell(limit, headline)}."


def _spell(limit: Row, headline: Row) -> str:
    """A breach is not called new if the day before may not have been checked."""
    days = limit["days"] if limit["breached"] else None
    unchecked = limit["measure"] == "stress" or headline["previous_var"] is None
    if not days or (days == 1 and unchecked):
        return ""
    if days == 1:
        return ", new today"
    return f", in breach for {days} days{' or more' if limit['or_more'] else ''}"


def rule_sentence(rule: Row) -> tuple[str, str]:
    """For one that is breached."""
    lead = f"{rule['portfolio']} is over its {MEASURES[rule['rule']]} limit"
    lead += ", and this calls for escalation." if rule["escalate"] else "."
    if rule["reference"]:
        size = f"{percent(rule['relative_var'])} of that of {rule['reference']}"
    else:
        size = f"{percent(rule['var_share'], 2)} of net assets"
    earlier = " or earlier" if "may have begun before" in rule["detail"] else ""
    text = (
        f"Its 20-day VaR is {size} against {rule['maximum'] * 100:g}%. This is day "
        f"{rule['days_in_breach']} of the breach, which began on {day(rule['breached_since'])}"
        f"{earlier}."
    )
    return lead, text + (" Day 5 calls for escalation." if rule["escalate"] is False else "")
