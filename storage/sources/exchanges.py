"""Where a security is listed, from an exchange's name or code, a country or an identifier.

A place is Yahoo's suffix for the exchange, and "" for the United States.
"""

import re
from functools import lru_cache

from storage.sources.tables.names import key

# Suffix → its codes (MIC, Bloomberg's and brokers'), and words of its name. The United States
# come last, since NYSE and Nasdaq are also in the names of European exchanges.
_EXCHANGES = {
    "L": ("XLON LSE LSEETF LON LN", "london"),
    "DE": ("XETR XET ETR IBIS IBIS2 GER GY GR TGAT", "xetra deutscheb tradegate gettex"),
    "F": ("XFRA FRA FWB FWB2 FSE GF", "frankfurt"),
    "SG": ("XSTU SWB", "stuttgart"),
    "PA": ("XPAR EPA SBF PAR FP", "paris"),
    "AS": ("XAMS AMS AEB EAM NA", "amsterdam"),
    "BR": ("XBRU EBR BRU ENEXTBE BB", "brussel bruxelles"),
    "MI": ("XMIL MTAA MTA MIL BIT BVME IM", "milan italiana"),
    "MC": ("XMAD XMCE BME MCE BM SM SQ", "madrid mercadocontinuo"),
    "LS": ("XLIS ELI BVL PL", "lisbo"),
    "VI": ("XWBO VIE VSE AV", "vienna wien"),
    "IR": ("XDUB XMSM ISED ID", "dublin irish"),
    "HE": ("XHEL HEL HEX FH", "helsin"),
    "ST": ("XSTO XOME XSAT STO SFB SS", "stockholm"),
    "CO": ("XCSE CPH DC", "copenhagen københavn"),
    "OL": ("XOSL OSL OSE NO", "oslo"),
    "SW": ("XSWX XVTX SWX VTX SIX EBS SW SE VX", "swiss zurich"),
    "WA": ("XWAR WSE PW", "warsaw"),
    "V": ("XTSX TSXV CVE VENTURE CV", "tsxventure"),
    "NE": ("NEOE NEO AEQLIT", "cboecanada neoexchange"),
    "TO": ("XTSE TSX TSE TOR CN CT", "toronto"),
    "T": ("XTKS XJPX TYO TSEJ JP JT", "tokyo"),
    "HK": ("XHKG HKG HKEX SEHK HK", "hongkong"),
    "SS": ("XSHG SHA CG", "shanghai"),
    "SZ": ("XSHE SHE CS", "shenzhen"),
    "KQ": ("XKOS KQ", "kosdaq"),
    "KS": ("XKRX KRX KS KP", "korea"),
    "TW": ("XTAI TWSE TPE TT", "taiwan"),
    "NS": ("XNSE NSE IN IS", "india"),
    "SI": ("XSES SGX SP", "singapore"),
    "AX": ("XASX ASX AU AT", "asx australia"),
    "NZ": ("XNZE NZX NZ", "newzealand"),
    "SA": ("BVMF XBSP BZ", "bovespa"),
    "MX": ("XMEX BMV MEXI MM", "mexic"),
    "JO": ("XJSE JSE SJ", "johannesburg"),
    "TA": ("XTAE TASE TLV IT", "telaviv"),
    "IS": ("XIST BIST TI", "istanbul"),
    "": (
        "XNYS XNAS XNGS XNMS XNCM XASE ARCX BATS IEXG OTCM ARCA AMEX NYQ NMS NSY NDQ PINK "
        "US USA UN UW UQ UP UA UR UF UV",
        "nyse newyork nasdaq bzx",
    ),
}
_CODES = {code: place for place, (codes, _) in _EXCHANGES.items() for code in codes.split()}
_NOT_AMERICAN = re.compile(r"euronext|omx|nordic|baltic|dubai|iceland|firstnorth")

# Countries whose companies trade in New York only as receipts, which have American ISINs.
_AT_HOME = {
    "DE": "EUR", "FR": "EUR", "IT": "EUR", "ES": "EUR", "BE": "EUR", "AT": "EUR", "FI": "EUR",
    "PT": "EUR", "SE": "SEK", "DK": "DKK", "NO": "NOK", "PL": "PLN", "JP": "JPY", "CN": "CNY",
    "HK": "HKD", "KR": "KRW", "TW": "TWD", "IN": "INR", "AU": "AUD", "NZ": "NZD", "BR": "BRL",
    "MX": "MXN", "ZA": "ZAR",
}  # fmt: skip
# Where many companies that trade only in New York have their seat.
SEATS = ("US", "IE", "BM", "KY", "JE", "GG", "VG", "LR", "PA", "MH", "CW", "PR")
_AMERICA = re.compile(
    r"usa?|unitedstates.*|vereinigtestaaten.*|etatsunis|verenigdestaten|estadosunidos|eeuu"
    r"|statiuniti.*|yhdysvallat|northamerica"
)


@lru_cache(maxsize=1024)
def place_of(exchange: str) -> str | None:
    """The place that an exchange's name or code means, if it is known."""
    name = key(exchange)
    if name.upper() in _CODES:
        return _CODES[name.upper()]
    for place, (_, words) in _EXCHANGES.items():
        if any(word in name for word in words.split()):
            return None if not place and _NOT_AMERICAN.search(name) else place
    return None


def split_place(symbol: str) -> tuple[str, str | None]:
    """The ticker and the place in a symbol such as NOVOb:xcse, LON:BA, 700 HK or JPM.N."""
    if symbol.isalnum():
        return symbol, None
    if found := re.fullmatch(r"(?i)([A-Z.]{1,7}?)(?:\.(?:OQ?|N)|[-_]US(?:_EQ)?)", symbol):
        return found[1], ""
    if found := re.fullmatch(r"(\S+(?: [A-Z])?) ([A-Z]{2})(?i: equity)?", symbol):
        return (found[1], _CODES[found[2]]) if found[2] in _CODES else (symbol, None)
    left, _, right = (part.strip() for part in symbol.partition(":"))
    # Of two parts that could each be an exchange, as in NYSE:SE, the longer is.
    for exchange, ticker in sorted([(right, left), (left, right)], key=lambda p: -len(p[0])):
        if right and (place := place_of(exchange)) is not None:
            return re.sub(r"(?<=[A-Z]{2})([a-c])$", r" \1", ticker), place
    return symbol, None


def is_isin(text: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{2}[0-9A-Z]{3}\d[0-9A-Z]{5}\d|[A-Z]{2}\d[0-9A-Z]{8}\d", text))


def home_currency(isin: str) -> str | None:
    """The currency of a security whose ISIN rules out a listing in the United States."""
    return _AT_HOME.get(isin[:2])


def is_america(country: str) -> bool:
    return bool(_AMERICA.fullmatch(key(country)))
