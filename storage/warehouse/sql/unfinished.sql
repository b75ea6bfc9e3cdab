-- Dates to try again: forecasts that lacked data or failed, and (with no model) pending outcomes.
SELECT portfolio, model, list(DISTINCT date) FROM risk
WHERE status IN ('missing_data', 'failed') GROUP BY ALL
UNION ALL
SELECT portfolio, NULL, list(DISTINCT date) FROM pnl WHERE status = 'pending' GROUP BY ALL
