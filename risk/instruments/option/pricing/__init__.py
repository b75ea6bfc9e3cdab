"""Option prices, Greeks and full revaluation. docs/pricing.md gives the methods and their error."""

from risk.pricing.scenarios import revalue
from risk.pricing.terms import Greeks
from risk.pricing.valuation import greeks, price

__all__ = ["Greeks", "greeks", "price", "revalue"]
