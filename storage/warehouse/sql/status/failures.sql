SELECT portfolio, status, count(*) AS rows, min(date) AS first, max(date) AS last,
       arg_max(detail, (date, model)) AS detail
FROM risk SEMI JOIN configured USING (portfolio, model, horizon, confidence)
WHERE status IN ('missing_data', 'failed') GROUP BY ALL ORDER BY ALL
