"""What vendors call the columns of an option chain, best first."""

from storage.sources.tables.names import Vocabulary, spellings

WORDS: Vocabulary = {
    # Not "time", which in a chain is that of the last trade.
    "date": spellings(
        "quote date,data date,date,as of,as of date,price date,business date,trade date,"
        "trading date,quote datetime,date time,timestamp,datum"
    ),
    "contract": spellings(
        "contract,contract symbol,option symbol,occ symbol,osi symbol,contract name,contract id,"
        "option root,option,symbol,ticker,instrument,description"
    ),
    "underlying": spellings(
        "root,underlying,underlying symbol,underlying ticker,act symbol,ticker,symbol"
    ),
    "expiry": spellings(
        "expiry,expiration,expiry date,expiration date,option expiration,exp date,expire date,"
        "exdate,maturity"
    ),
    "type": spellings("type,option type,call/put,put/call,cp flag,cp,right"),
    "strike": spellings("strike,strike price,exercise price"),
    "bid": spellings("bid,bid price,best bid,bid eod,close bid,px_bid"),
    "ask": spellings("ask,ask price,offer,best offer,best ask,ask eod,close ask,px_ask"),
    "price": spellings(
        "price,mark,mark price,mid,midpoint,mid price,mean price,px_mid,settlement,settle,"
        "settlement price,option price,premium"
    ),
    "last": spellings("last,last price,last sale,last trade price,close,px_last"),
    "traded": spellings("last trade date,last trade time,last date,last trade,time"),
    "volume": spellings("volume,trade volume"),
    "spot": spellings(
        "spot,underlying price,underlying last,underlying close,stock price close,stock price,"
        "spot price,active underlying price"
    ),
    "multiplier": spellings("multiplier,contract size"),
}
PRICES = ("bid", "ask", "price", "last")
STANDARD_SIZE = r"(?i)^(regular|standard|100([.,]0*)?(e0)?)$"
# Where a call and a put share a row: the header over each one's symbol, and its columns' prefix.
SIDES = {
    "call": ("calls", r"(?i)^\[?(calls?|c)[ _.]+"),
    "put": ("puts", r"(?i)^\[?(puts?|p)[ _.]+"),
}
# In the lines above the header.
STAMP = r"(?i)^(?:quote )?date:|\bas of\b"
SPOT = r"(?i)^last: *(\d+(?:\.\d+)?)$"
