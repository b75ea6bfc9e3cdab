"""Backtests of VaR and ES forecasts: arrays in, arrays out."""

ZONES = ("green", "amber", "red")
