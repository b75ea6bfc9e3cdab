"""Option prices, Greeks and full revaluation. docs/pricing.md gives the methods and their error."""

from risk.instruments.option.pricing.implied import implied_vol
from risk.instruments.option.pricing.scenarios import revalue
from risk.instruments.option.pricing.terms import Greeks, Terms
from risk.instruments.option.pricing.valuation import greeks, price

__all__ = ["Greeks", "Terms", "greeks", "implied_vol", "price", "revalue"]
