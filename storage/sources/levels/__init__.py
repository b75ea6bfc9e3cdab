"""Exchange rates, yields and spreads from users' files, and Yahoo's ways of quoting them."""
