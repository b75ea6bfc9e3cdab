"""Futures: their contracts, and one history of moves from the prices of many."""
