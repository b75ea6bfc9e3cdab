SELECT portfolio, ticker, held FROM shown_holdings SEMI JOIN shown_tickers USING (ticker)
ORDER BY portfolio, rank
