"""Tailwatch."""
