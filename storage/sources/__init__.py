"""Where market data and holdings come from: Yahoo and the user's files."""
