"""Compiled and numerical helpers that know no finance."""
