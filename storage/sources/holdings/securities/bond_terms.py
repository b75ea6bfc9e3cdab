"""A bond's coupon and maturity, from a cell or from a description such as `T 4 1/8 11/15/32`."""

import datetime as dt
import re
import unicodedata
from contextlib import suppress

from storage.sources.holdings.words import bonds as words

_MONTHS = "jan|feb|m[aä]?r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz]"
_MONTH = rf"(?P<m>{_MONTHS})[a-z]*\.?"
_YEAR = r"(?P<y>\d{4}|\d\d)(?![\d%]|[.,]\d)"
_DATE = [
    re.compile(rf"(?i)(?<![\d/]){pattern}")
    for pattern in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)(?!\d)",
        rf"(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark){_YEAR}",
        rf"(?<![a-z]){_MONTH} ?(?P<d>\d\d?)(?:, ?| ?'| ){_YEAR}",
        rf"(?<![.,])(?P<d>\d\d?)\.?[- ]?{_MONTH}[- ]?{_YEAR}",
        r"(?<!\w)(?P<y>20\d\d)(?P<m>\d\d)(?P<d>\d\d)(?:\d{6}|(?!\w))",
        r"(?<=due )(?P<m>\d\d)(?P<d>\d\d)(?P<y>\d\d)(?!\d)",
    )
]
_FRACTION = r"(?:(\d\d?)[ -])?(\d\d?)/(2|4|8|16)(?![\d/])"
_DECIMAL = r"(\d{0,2}[.,]\d+|\d\d?)"
_CENTURY = 80  # two digits from here on are of the last one


def dates_in(text: str, day_first: bool) -> list[tuple[dt.date, re.Match[str]]]:
    found = []
    for match in (m for pattern in _DATE for m in pattern.finditer(text)):
        part = match.groupdict()
        if "mark" in part:
            first = int(part["b"]) <= 12 and (
                day_first or part["mark"] == "." or int(part["a"]) > 12
            )
            part["d"], part["m"] = (part["a"], part["b"])[:: 1 if first else -1]
        names = (
            n for n, name in enumerate(_MONTHS.split("|"), 1) if re.match(f"(?i){name}", part["m"])
        )
        year = int(part["y"])
        year += 0 if year > 99 else 2000 if year < _CENTURY else 1900
        with suppress(ValueError):
            found.append((dt.date(year, next(names, 0) or int(part["m"]), int(part["d"])), match))
    return found


def maturity_in(text: str, day_first: bool) -> dt.date | None:
    """The latest date that is not said to be another."""
    found = dates_in(text, day_first)
    own = (day for day, m in found if not re.search(words.OTHER_DATE, text[: m.start()]))
    return max(own, default=None)


def coupon_in(text: str, bare: bool = False) -> float | None:
    """In percent. Without a sign of that, it is the one number before the date, unless `bare`."""
    text = re.sub(r"(\d)([¼½¾⅛⅜⅝⅞])", r"\1 \2", text)
    text = unicodedata.normalize("NFKC", text).replace("\u2044", "/")
    for _, match in dates_in(text, False):
        text = text[: match.start()] + "@" * len(match[0]) + text[match.end() :]
    endings = (" ?%", "$") if bare else (" ?%", r"(?= +(?:due:? )?@)")
    for number in (rf"(?:{_FRACTION}|{_DECIMAL}){ending}" for ending in endings):
        if found := re.search(rf"(?i)(?<![\d/.,])(?<!ytm )(?<!yield ){number}", text):
            whole, over, under, plain = found.groups()
            if plain:
                return _unrounded(float(plain.replace(",", ".")))
            return int(whole or 0) + int(over) / int(under)
    named = re.search(rf"(?i)(?:cpn|coupon):? ?{_DECIMAL}(?![\d/])", text)
    return _unrounded(float(named[1].replace(",", "."))) if named else None


def _unrounded(coupon: float) -> float:
    """Funds print 4.625 as 4.63."""
    eighths = round(coupon * 8) / 8
    return eighths if abs(eighths - coupon) < 0.00501 and round(coupon, 2) == coupon else coupon
