"""The writers of the result tables."""
