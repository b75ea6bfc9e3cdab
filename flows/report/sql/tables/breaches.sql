WITH counted AS (
    SELECT portfolio, count(*) AS total, list_min(max(date, 5)) AS since FROM breaches GROUP BY ALL
)
SELECT portfolio, model, horizon, confidence, measure, date, amount, allowed, total
FROM breaches JOIN counted USING (portfolio) SEMI JOIN books USING (portfolio)
WHERE date >= since
QUALIFY row_number() OVER (PARTITION BY portfolio ORDER BY date DESC, detail) <= 5
ORDER BY portfolio, date DESC, detail
