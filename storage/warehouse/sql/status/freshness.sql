WITH series AS (
    SELECT 'prices' AS data, last_date, ticker, error FROM tickers
    UNION ALL SELECT 'rates', max(date), NULL, NULL FROM rates
    UNION ALL SELECT 'implied_vols', max(date), ticker, NULL FROM implied_vols GROUP BY ticker
)
SELECT data, last_date,
       CASE WHEN count(ticker) > 8 THEN count(ticker) || ' tickers'
            ELSE string_agg(ticker, ' ' ORDER BY ticker) END AS tickers,
       error
FROM series GROUP BY data, last_date, error ORDER BY data = 'implied_vols', data, last_date DESC
