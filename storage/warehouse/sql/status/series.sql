SELECT 'series' AS data, last_date, string_agg(name, ' ' ORDER BY name) AS tickers, error
FROM internal.needed_series GROUP BY last_date, error ORDER BY last_date DESC, tickers
