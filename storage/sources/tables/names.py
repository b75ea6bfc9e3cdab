"""What columns are called."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

# Our name for a column → the keys of the headers that mean it, best first.
Vocabulary = Mapping[str, tuple[str, ...]]


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    """A header without case, accents, punctuation, a currency or a remark in brackets."""
    header = header[:200]
    remark = r"(?<=\S)\s*[(\[](?!adj|unadj).*?[)\]]"
    text = re.sub(rf"{remark}|[ _](in )?(usd|eur|gbp|chf|cad)$", "", header.lower())
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if c.isalnum())
    return text + "pct" if "%" in header else text


def spellings(text: str) -> tuple[str, ...]:
    return tuple(key(name) for name in text.split(","))


DATE = spellings(
    "date,dates,trade date,trading date,price date,observation date,as of,as of date,date time,"
    "timestamp,time period,business date,effective date,datadate,dlycaldt,dtyyyymmdd,datum,fecha,"
    "data,day,trading day,time,__index_level_0__"
)
TICKER = spellings(
    "ticker,symbol,ticker symbol,stock symbol,symbol/cusip,tickers,symbols,tic,sym,ric,stock,"
    "instrument,security,code,stock code,asset,underlying,symbole,simbolo"
)
