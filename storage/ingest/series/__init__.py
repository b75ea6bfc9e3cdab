"""Exchange rates, yield curves and spreads, which all take the same way into the store.

Each run derives their tables afresh from the files and from Yahoo's stored bars, and compares.
A series has its name in `Market.series`, and findings and changes go by that name's group.
"""
