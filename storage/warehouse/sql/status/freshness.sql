WITH series AS (
    -- A futures root is as fresh as its freshest contract, since they all expire.
    SELECT 'prices' AS data, max(last_date) AS last_date, max(ticker) AS ticker, error
    FROM tickers GROUP BY regexp_replace(tickers.ticker, '^(\w{1,5})[FGHJKMNQUVXZ]\d\d$', '\1 '), error
    UNION ALL SELECT 'rates', max(date), NULL, NULL FROM rates
    UNION ALL SELECT 'implied_vols', max(date), ticker, NULL FROM implied_vols GROUP BY ticker
)
SELECT data, last_date,
       CASE WHEN count(ticker) > 8 THEN count(ticker) || ' tickers'
            ELSE string_agg(ticker, ' ' ORDER BY ticker) END AS tickers,
       error
FROM series GROUP BY data, last_date, error ORDER BY data = 'implied_vols', data, last_date DESC
