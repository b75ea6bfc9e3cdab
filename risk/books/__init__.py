"""From a portfolio to its book on each date, and what is wrong with that."""
