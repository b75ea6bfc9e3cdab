"""Vendors' spellings, as data."""
