"""OFX and QFX statements, in SGML or XML.

Only tags and their text are read. No DTD is, so no entity is ever defined, fetched or expanded.
"""

import datetime as dt
import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from storage.errors import InputError
from storage.sources.holdings.layout.balances import Balance, kind_of
from storage.sources.holdings.layout.contents import HISTORY, TRADES_ONLY, Contents
from storage.sources.holdings.layout.rows import Entry
from storage.sources.tables import limits
from storage.sources.tables.grid import Row, shown
from storage.sources.tables.text import decoded

_TAG = re.compile(r"<(/?)([A-Za-z][\w.]{0,60}) ?(/?)>([^<]*)")
_CLASSES = {"POSDEBT": "bond", "POSOPT": "option"}
_FIGURES = {"quantity": "UNITS", "price": "UNITPRICE", "value": "MKTVAL"}
_DEPTH = 40


@dataclass
class _Element:
    tag: str
    line: int
    text: str = ""
    children: list["_Element"] = field(default_factory=list)

    def all(self, tag: str) -> Iterator["_Element"]:
        for child in self.children:
            if child.tag == tag:
                yield child
            else:
                yield from child.all(tag)

    def get(self, tag: str) -> str:
        return next((found.text for found in self.all(tag)), "")


def is_ofx(data: bytes) -> bool:
    start = data[:2000].replace(b"\0", b"").upper()
    return b"OFXHEADER" in start or b"<OFX>" in start


def ofx_contents(path: Path, data: bytes, encoding: str | None) -> Contents:
    root = _parse(path, decoded(path, data, encoding))
    statements = list(root.all("INVSTMTRS"))
    if not any(any(statement.all("INVPOSLIST")) for statement in statements):
        raise InputError(f"{path}: {TRADES_ONLY}")
    lists = (info for found in root.all("SECLIST") for info in found.children)
    securities = {info.get("UNIQUEID"): info for info in lists}
    rows, found, titles, passed = [], [], [], []
    for statement in statements:
        account, currency = statement.get("ACCTID"), statement.get("CURDEF")
        for position in (p for held in statement.all("INVPOSLIST") for p in held.children):
            entry = _entry(position, securities, currency)
            entry.text["account"] = account
            rows.append(entry)
        found += [b for funds in statement.all("INVBAL") for b in _balances(funds, currency)]
        passed += [
            Entry("", Row(trades.line, ("INVTRANLIST",)), {}, HISTORY)
            for trades in statement.all("INVTRANLIST")
        ]
        titles += [(day.text[:8], day.line) for day in statement.children if day.tag == "DTASOF"]
    passed += [Entry("", b.row, {}, "outside the holdings") for b in found]
    above = [Row(line, ("DTASOF: as of", day)) for day, line in sorted(titles)[-1:]]
    return Contents(
        passed + rows, [rows] if rows else [], found, above, [], statements[0].get("CURDEF")
    )


def _parse(path: Path, text: str) -> _Element:
    """An element with text ends where the next tag begins, whether or not it is closed."""
    limits.within(path, text.count("<"), limits.OFX_TAGS, "tags")
    text = re.sub(r"<!\[CDATA\[([^\]]*)\]\]>", lambda found: html.escape(found[1]), text)
    closed = {tag.upper() for tag in re.findall(r"</([\w.]{1,61})", text)}
    stack, line, at = [_Element("", 1)], 1, 0
    for found in _TAG.finditer(text):
        closes, tag, empty, content = found[1], found[2].upper(), found[3], found[4].strip()
        line, at = line + text.count("\n", at, found.start()), found.start()
        if closes:
            if tag in (tags := [element.tag for element in stack]):
                del stack[len(tags) - 1 - tags[::-1].index(tag) :]
            continue
        stack[-1].children.append(element := _Element(tag, line, html.unescape(content)))
        if not content and not empty and tag in closed:
            stack.append(element)
            limits.within(path, len(stack), _DEPTH, "levels of tags")
    if "OFX" not in closed:
        raise InputError(f"{path} ends before its closing </OFX>. Download it again.")
    return stack[0]


def _number(text: str) -> float | None:
    valid = re.fullmatch(r"[-+]?(\d{1,30}([.,]\d*)?|[.,]\d+)", text)
    return float(text.replace(",", ".")) if valid else None


def _entry(position: _Element, securities: dict[str, _Element], currency: str) -> Entry:
    number = position.get("UNIQUEID")
    info = securities.get(number, _Element("", 0))
    own = next(position.all("CURRENCY"), _Element("", 0))
    underlying = next((child for child in info.children if child.tag == "SECID"), None)
    text = {name: position.get(tag) for name, tag in _FIGURES.items()}
    text |= {"strike": info.get("STRIKEPRICE"), "multiplier": info.get("SHPERCTRCT")}
    text |= {"fx_rate": own.get("CURRATE")}
    figures = {name: x for name, cell in text.items() if (x := _number(cell)) is not None}
    ticker = info.get("TICKER")
    text |= {
        "symbol": ticker or number,
        "number": "" if ticker else number,
        "isin" if position.get("UNIQUEIDTYPE") == "ISIN" else "cusip": number,
        "description": info.get("SECNAME"),
        "asset_class": _CLASSES.get(position.tag, ""),
        "currency": own.get("CURSYM") or currency,
        "market_currency": "".join(o.get("CURSYM") for o in position.all("ORIGCURRENCY")),
        "side": "short" if position.get("POSTYPE") == "SHORT" else "",
        "type": info.get("OPTTYPE"),
        "coupon": info.get("COUPONRT") or "0" * (info.get("DEBTTYPE") == "ZERO"),
        "frequency": info.get("COUPONFREQ").replace("OTHER", ""),
        "maturity": info.get("DTMAT")[:8],
        "call_date": info.get("DTCALL")[:8],
    }
    if underlying and (share := securities.get(underlying.get("UNIQUEID"))):
        text["underlying"] = share.get("TICKER")
    row = Row(position.line, (position.tag, ticker or number, text["quantity"]))
    entry = Entry("", row, {name: cell for name, cell in text.items() if cell}, figures=figures)
    if "quantity" not in figures:
        entry.fault = f"the quantity {shown(text['quantity'])} is not a number. Correct it"
    try:
        entry.expiry = dt.date.fromisoformat(info.get("DTEXPIRE")[:8])
    except ValueError:
        entry.expiry = None
    return entry


def _balances(funds: _Element, currency: str) -> Iterator[Balance]:
    cash, margin = (_number(funds.get(tag)) for tag in ("AVAILCASH", "MARGINBALANCE"))
    if cash:
        row = Row(funds.line, ("AVAILCASH", funds.get("AVAILCASH")))
        yield Balance("cash", "AVAILCASH", cash, "", row, currency)
    if margin and margin != cash:
        row = Row(funds.line, ("MARGINBALANCE", funds.get("MARGINBALANCE")))
        yield Balance("loan", "MARGINBALANCE", margin, "", row, currency)
    for item in funds.all("BAL"):
        name, amount = item.get("NAME"), _number(item.get("VALUE"))
        if amount is not None and kind_of(name) == ("net", 0):
            yield Balance(
                "net", name, amount, "", Row(item.line, (name, item.get("VALUE"))), currency
            )
