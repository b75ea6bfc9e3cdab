SELECT id, number AS day, pnl
FROM pnl JOIN (
    SELECT portfolio, horizon, min(id) AS id FROM shown WHERE history GROUP BY ALL
) USING (portfolio, horizon)
JOIN trading_days USING (date)
