"""What vendors call a currency pair, a tenor and a class of spread.

Ours are `EURUSD` (dollars for one euro), `10Y` and `ig_oas`.
"""

import re

_CODES = """AED ARS AUD BGN BHD BRL CAD CHF CLP CNH CNY COP CYP CZK DKK EEK EGP EUR GBP HKD HRK HUF
    IDR ILS INR ISK JOD JPY KES KRW KWD KZT LKR LTL LVL MAD MTL MXN MYR NGN NOK NZD OMR PEN PHP PKR
    PLN QAR ROL RON RUB SAR SEK SGD SIT SKK THB TRL TRY TWD UAH USD UYU VND ZAR"""
CURRENCIES = frozenset(_CODES.split())
_FRED = {"US": "USD", "EU": "EUR", "UK": "GBP", "JP": "JPY", "CA": "CAD", "SZ": "CHF", "AL": "AUD"}
_FRED |= {"NZ": "NZD", "CH": "CNY", "HK": "HKD", "IN": "INR", "KO": "KRW", "MX": "MXN", "BZ": "BRL"}
_FRED |= {"SF": "ZAR", "SD": "SEK", "NO": "NOK", "DN": "DKK", "SI": "SGD", "TA": "TWD", "TH": "THB"}
_FRED |= {"MA": "MYR", "SL": "LKR"}
YAHOO_TENORS = {"^IRX": "3M", "^FVX": "5Y", "^TNX": "10Y", "^TYX": "30Y"}
_BILLS = {"4": "1M", "6": "1.5M", "8": "2M", "13": "3M", "17": "4M", "26": "6M", "52": "1Y"}
_TENOR = r"(\d{1,3}(?:\.\d+)?)[ _-]?(M|MO|MOS|MTH|MONTHS?|Y|YRS?|YEARS?)(?: ?\(.*\)| ?%)?"
# The Treasury's, FRED's and Yahoo's spellings.
_AMERICAN = r"\d+ MO|DGS\d+(MO)?|\d+ WEEKS COUPON EQUIVALENT|\^(IRX|FVX|TNX|TYX)"


def pair_of(label: str) -> str | None:
    text = label.strip().upper()
    if fred := re.fullmatch(r"DEX(\w\w)(\w\w)", text):  # the quote comes first
        return _FRED[fred[2]] + _FRED[fred[1]] if set(fred.groups()) <= _FRED.keys() else None
    if re.fullmatch(r"[A-Z]{3}=X", text):
        text = "USD" + text
    found = re.fullmatch(r"([A-Z]{3})[-/_. ]?([A-Z]{3})(?:=X| CURNCY)?", text)
    if not found or found[1] == found[2]:
        return None
    # In capitals, a currency that is not listed here is known by the one beside it.
    known = len(CURRENCIES.intersection(found.groups()))
    return found[1] + found[2] if known + label.isupper() >= 2 else None


def tenor_of(label: str) -> str | None:
    text = " ".join(label.upper().split())
    if bill := re.fullmatch(r"(\d+) WEEKS COUPON EQUIVALENT", text):
        return _BILLS.get(bill[1])
    if fred := re.fullmatch(r"DGS(\d+)(MO)?", text):
        text = fred[1] + (fred[2] or "Y")
    if not (found := re.fullmatch(_TENOR, text)):
        return YAHOO_TENORS.get(text)
    months = float(found[1]) * (12 if found[2][0] == "Y" else 1)
    if not 0 < months <= 1200:
        return None
    return f"{months:g}M" if months % 12 else f"{months / 12:g}Y"


def is_american(label: str) -> bool:
    return bool(re.fullmatch(_AMERICAN, " ".join(label.upper().split())))


def class_of(label: str) -> str | None:
    """Without case, and without a unit in brackets."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]", "", label.lower()))) or None


def series_name(text: str) -> str:
    """Our spelling of a name such as FX:eur or yield:usd:10yr."""
    kind, _, rest = text.partition(":")
    if kind.lower() == "spread":
        return f"spread:{class_of(rest)}"
    currency, colon, tenor = rest.upper().partition(":")
    return f"{kind.lower()}:{currency}{colon}{tenor_of(tenor) or tenor}"


def group_of(name: str) -> str:
    """yield:USD for yield:USD:10Y."""
    return ":".join(name.split(":")[:2])
