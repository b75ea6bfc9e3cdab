SELECT id, number AS day, adj_close, implied_vol,
       CASE WHEN number - lag(number) OVER w <= 6 AND number > max(number) OVER whole - 1260
            THEN ln(adj_close / lag(adj_close) OVER w) END AS log_return
FROM converted_prices JOIN shown_tickers USING (ticker) JOIN subjects USING (ticker)
JOIN trading_days USING (date) LEFT JOIN implied_vols USING (ticker, date)
WHERE weighting IS NULL AND number >= since AND adj_close > 0
  AND date <= (SELECT max(date) FROM books)
WINDOW w AS (PARTITION BY id ORDER BY number), whole AS (PARTITION BY id)
