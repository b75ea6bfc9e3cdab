-- Each configured series on its portfolio's last date, with its zone.
SELECT r.*, c.headline, b.zone, b.exceptions
FROM latest_risk r
JOIN configured c USING (portfolio, model, horizon, confidence)
JOIN models m USING (model)
LEFT JOIN (
    FROM backtest_daily WHERE date >= (SELECT min(date) FROM latest_risk)
) b USING (portfolio, model, date, horizon, confidence)
ORDER BY portfolio, m.position, horizon, confidence
