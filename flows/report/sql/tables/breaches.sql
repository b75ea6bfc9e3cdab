SELECT portfolio, model, horizon, confidence, measure, date, amount, allowed,
       count(*) OVER (PARTITION BY portfolio) AS total
FROM breaches SEMI JOIN books USING (portfolio)
QUALIFY row_number() OVER (PARTITION BY portfolio ORDER BY date DESC, detail) <= 5
ORDER BY portfolio, date DESC, detail
