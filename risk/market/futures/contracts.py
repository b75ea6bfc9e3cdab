"""A root, such as ES, and its contracts, such as ESH24."""

import datetime as dt
import re
from dataclasses import dataclass

from risk.market.futures.expiry import Expiry

MONTHS = "FGHJKMNQUVXZ"  # the exchanges' letters for January to December
_TICKER = re.compile(rf"([0-9A-Z]{{1,5}})([{MONTHS}])(\d\d)")


@dataclass(frozen=True)
class Root:
    """What all contracts of one product share."""

    code: str
    multiplier: float  # money for one contract and a move of 1 in the price
    currency: str = "USD"
    months: str = MONTHS
    rolls: str = ""  # those that a continuous series goes through, if not all
    expiry: Expiry = Expiry()  # noqa: RUF009
    yahoo: str = ""  # the suffix of its contracts there; "" if Yahoo has none
    like: str = ""  # the larger product whose prices it shares
    index: str = ""  # the ticker of the equity index that it follows
    funds: tuple[str, ...] = ()  # tickers that move as that index does, at another level
    maturity: float = 0.0  # years to that of the bond that it delivers
    duration: float = 0.0  # of that bond
    delivers: str = ""  # a currency
    negative: bool = False  # whether a price of zero or less can be real

    @property
    def family(self) -> str:
        """The root that its prices are kept under."""
        return self.like or self.code

    @property
    def group(self) -> str:
        """Of `Market.series`."""
        return f"future:{self.family}"

    @property
    def continuous(self) -> str:
        """The ticker of the nearest contract's prices, joined with no adjustment."""
        return f"{self.family}=F"

    @property
    def cycle(self) -> list[int]:
        """The months of that series."""
        return sorted(MONTHS.index(letter) + 1 for letter in self.rolls or self.months)

    def ticker(self, year: int, month: int) -> str:
        return contract_ticker(self.family, year, month)


@dataclass(frozen=True)
class Future:
    """A contract as a file names it. Once `terms` are looked up, the year has four digits."""

    root: str
    year: int  # below 10 if the file gives one digit
    month: int
    multiplier: float | None = None  # the file's
    last_day: str = ""  # the file's expiry, as year-month-day
    terms: Root | None = None

    @property
    def symbol(self) -> str:
        if self.year < 10:
            return f"{self.root}{MONTHS[self.month - 1]}{self.year}"
        return contract_ticker(self.root, self.year, self.month)

    @property
    def known(self) -> Root:
        assert self.terms
        return self.terms

    @property
    def expiry(self) -> dt.date:
        if self.last_day:
            return dt.date.fromisoformat(self.last_day)
        return self.known.expiry.of(self.year, self.month)

    @property
    def ticker(self) -> str:
        """Whose prices value it."""
        return self.known.ticker(self.year, self.month)


def contract_ticker(root: str, year: int, month: int) -> str:
    return f"{root}{MONTHS[month - 1]}{year % 100:02}"


def parse_contract(ticker: str) -> Future | None:
    """From the one spelling that is stored."""
    found = _TICKER.fullmatch(ticker)
    return found and Future(found[1], full_year(int(found[3])), MONTHS.index(found[2]) + 1)


def full_year(two_digits: int) -> int:
    return two_digits + (1900 if two_digits >= 70 else 2000)
