"""The pricing functions, called with an option's terms one by one."""

from risk.instruments.option import pricing


def price(*terms):
    return pricing.price(pricing.Terms.of(*terms))


def greeks(*terms):
    return pricing.greeks(pricing.Terms.of(*terms))


def revalue(spot_growth, vol_growth, underlying, units, rate, **terms):
    """`rate` is (D,)."""
    options = pricing.Terms.of(rate=rate[:, None], **terms)
    return pricing.revalue(spot_growth, vol_growth, underlying, units, options)
