"""Prices, rates, volatilities and splits from users' files."""
