SELECT id, number AS day, capital, var_10d
FROM capital JOIN (
    SELECT portfolio, model, min(id) AS id FROM shown WHERE history GROUP BY ALL
) USING (portfolio, model)
JOIN trading_days USING (date)
