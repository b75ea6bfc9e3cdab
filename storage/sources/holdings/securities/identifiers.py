"""`data.symbols`: the user's tickers for ISINs, CUSIPs and brokers' own codes."""

from storage.sources.exchanges import is_isin
from storage.sources.spec import FileSource
from storage.sources.symbols import is_ticker, normal_ticker
from storage.sources.tables.grid import shown
from storage.sources.tables.listed import listed_tables
from storage.sources.tables.names import spellings

_WORDS = {
    "identifier": spellings("identifier,id,isin,cusip,sedol,wkn,code,name"),
    "ticker": spellings("ticker,symbol"),
}


def read_symbols(source: FileSource) -> dict[str, str]:
    """Identifier → ticker. A row with no ticker yet is left out."""
    tickers: dict[str, str] = {}
    for tables in listed_tables(source, _WORDS, ("identifier",), ("ticker",)):
        for table in tables:
            names, column = table.require("identifier"), table.require("ticker")
            for row in table.grid.rows():
                name, ticker = _normal(row.get(names)), normal_ticker(row.get(column))
                if not name or not ticker or name.startswith("#"):
                    continue
                if not is_ticker(ticker) or ticker == "TICKER":
                    complaint = f"{shown(row.get(column))} is not a ticker. Correct it."
                    raise table.error(row.line, complaint)
                if tickers.get(name, ticker) != ticker and not source.duplicates:
                    raise table.error(
                        row.line,
                        f"{shown(row.get(names))} is both {tickers[name]} and {ticker}. "
                        "Keep one row, or set `duplicates: first` or `duplicates: last`.",
                    )
                if name not in tickers or source.duplicates == "last":
                    tickers[name] = ticker
    return tickers


def ticker_for(identifier: str, tickers: dict[str, str]) -> str | None:
    return tickers.get(_normal(identifier)) if tickers else None


def _normal(identifier: str) -> str:
    """An American ISIN is its CUSIP, from which a spreadsheet may have taken leading zeros."""
    text = " ".join(identifier.upper().split())
    if is_isin(text) and text.startswith(("US", "CA")):
        text = text[2:11]
    return text.lstrip("0") if text.isdigit() else text
