"""The common futures, by the exchanges' contract specifications."""

from dataclasses import replace
from typing import Any

from risk.market.futures.contracts import Root
from risk.market.futures.expiry import Expiry

_QUARTERS = "HMUZ"
_THIRD_FRIDAY = Expiry("third friday")
_EUREX = Expiry("third friday", american=False)
_SP500 = ("SPY", "IVV", "VOO", "SPLG", "^SPX", "^SP500TR", "SPX", "SP500")


def _index(code: str, multiplier: float, index: str, *funds: str, **rest: Any) -> Root:
    usual = Root(code, multiplier, months=_QUARTERS, expiry=_THIRD_FRIDAY, yahoo="CME")
    return replace(usual, index=index, funds=funds, **rest)


def _treasury(code: str, multiplier: float, maturity: float, duration: float, early: int) -> Root:
    """The maturity and the duration are those of the bond that is usually cheapest to deliver."""
    usual = Root(code, multiplier, months=_QUARTERS, expiry=Expiry("last", early), yahoo="CBT")
    return replace(usual, maturity=maturity, duration=duration)


def _energy(code: str, multiplier: float, expiry: Expiry) -> Root:
    return Root(code, multiplier, expiry=expiry, yahoo="NYM", negative=True)


def _metal(code: str, multiplier: float, yahoo: str = "CMX") -> Root:
    return Root(code, multiplier, expiry=Expiry("last", 2), yahoo=yahoo)


def _currency(code: str, multiplier: float, currency: str, early: int = 2) -> Root:
    expiry = Expiry("third wednesday", early)
    return Root(code, multiplier, expiry=expiry, yahoo="CME", delivers=currency, rolls=_QUARTERS)


_FULL = (
    _index("ES", 50, "^GSPC", *_SP500),
    _index("NQ", 20, "^NDX", "QQQ", "QQQM"),
    _index("RTY", 50, "^RUT", "IWM"),
    _index("YM", 5, "^DJI", "DIA", yahoo="CBT"),
    _index("EMD", 100, "^SP400", "MDY", "IJH"),
    _index("NKD", 5, "^N225", expiry=Expiry("second friday", 1)),
    _index("FESX", 10, "^STOXX50E", currency="EUR", expiry=_EUREX, yahoo=""),
    _index("FDAX", 25, "^GDAXI", currency="EUR", expiry=_EUREX, yahoo=""),
    _treasury("ZT", 2_000, 2, 1.8, 0),
    _treasury("ZF", 1_000, 4.4, 3.9, 0),
    _treasury("ZN", 1_000, 7, 5.9, 7),
    _treasury("TN", 1_000, 9.6, 7.9, 7),
    _treasury("ZB", 1_000, 17, 11.5, 7),
    _treasury("UB", 1_000, 26, 16.5, 7),
    _energy("CL", 1_000, Expiry(25, 3, 1)),
    _energy("BZ", 1_000, Expiry("last", 0, 2)),
    _energy("NG", 10_000, Expiry("last", 2, 1)),
    _energy("HO", 42_000, Expiry("last", 0, 1)),
    _energy("RB", 42_000, Expiry("last", 0, 1)),
    _metal("GC", 100),
    _metal("SI", 5_000),
    _metal("HG", 25_000),
    _metal("PL", 50, "NYM"),
    _metal("PA", 100, "NYM"),
    _currency("6E", 125_000, "EUR"),
    _currency("6J", 12_500_000, "JPY"),
    _currency("6B", 62_500, "GBP"),
    _currency("6A", 100_000, "AUD"),
    _currency("6C", 100_000, "CAD", 1),
    _currency("6S", 125_000, "CHF"),
    _currency("6N", 100_000, "NZD"),
    _currency("6M", 500_000, "MXN"),
)
ROOTS = {root.code: root for root in _FULL}


def _smaller(code: str, multiplier: float, like: str, expiry: Expiry | None = None) -> None:
    full = ROOTS[like]
    ROOTS[code] = replace(
        full, code=code, multiplier=multiplier, like=like, expiry=expiry or full.expiry
    )


_smaller("MES", 5, "ES")
_smaller("MNQ", 2, "NQ")
_smaller("M2K", 5, "RTY")
_smaller("MYM", 0.5, "YM")
_smaller("FDXM", 5, "FDAX")
_smaller("MCL", 100, "CL", Expiry(25, 4, 1))
_smaller("QM", 500, "CL", Expiry(25, 4, 1))
_smaller("QG", 2_500, "NG", Expiry("last", 3, 1))
_smaller("MGC", 10, "GC")
_smaller("SIL", 1_000, "SI")
_smaller("MHG", 2_500, "HG", Expiry("last", 2, 1))
_smaller("M6E", 12_500, "6E")
_smaller("M6B", 6_250, "6B")
_smaller("M6A", 10_000, "6A")

# Bloomberg's and Interactive Brokers' names for them.
ALIASES = {"TU": "ZT", "FV": "ZF", "TY": "ZN", "UXY": "TN", "US": "ZB", "WN": "UB", "DM": "YM"}
ALIASES |= {"FA": "EMD", "VG": "FESX", "GX": "FDAX", "XB": "RB", "HWA": "MES", "HWB": "MNQ"}
ALIASES |= {"EC": "6E", "JY": "6J", "BP": "6B", "AD": "6A", "CD": "6C", "SF": "6S"}
ALIASES |= {"EUR": "6E", "JPY": "6J", "GBP": "6B", "AUD": "6A", "CAD": "6C", "CHF": "6S"}

# Words of descriptions. The first that fits is taken, and "micro" then makes it the smaller one.
_TREASURY = r"(?=.*\b(T-?NOTES?|NOTES?|TREAS\w*|UST?)\b).*"
DESCRIPTIONS = {
    "ES": r"S&P ?500(?=.*MINI)|MINI.*S&P ?500",
    "NQ": r"(NASDAQ|NASD)[- ]?100",
    "RTY": r"RUSS(ELL)? ?2000",
    "YM": r"MINI DOW\b|\bDJIA MINI",
    "TN": rf"{_TREASURY}(ULTRA 10|10[- ]?Y\w* ULTRA)",
    "UB": r"\bULTRA (US |U\.S\. )?(T-?|TREASURY )?BOND",
    "ZT": rf"{_TREASURY}\b2[- ]?Y",
    "ZF": rf"{_TREASURY}\b5[- ]?Y",
    "ZN": rf"{_TREASURY}\b10[- ]?Y",
    "ZB": r"\bUS LONG BOND|\bU\.?S\.? TREASURY BOND",
    "CL": r"^(MICRO )?(WTI|LIGHT SWEET)? ?CRUDE",
    "NG": r"^(HENRY HUB )?NATURAL GAS",
    "GC": r"^(MICRO )?GOLD\b",
    "SI": r"^(MICRO )?SILVER\b",
    "6E": r"^(MICRO )?EURO FX",
}
MICROS = {"ES": "MES", "NQ": "MNQ", "RTY": "M2K", "YM": "MYM", "CL": "MCL", "GC": "MGC"}
MICROS |= {"SI": "SIL", "6E": "M6E"}
# Words that make it another product than any of those.
VARIANTS = (
    r"\b(ESG|DIVIDEND|TOTAL RETURN|TR|EQUAL|SECTOR|VALUE|GROWTH|YIELD|TTF|UK|CAN\w*|AUST\w*)\b"
)
