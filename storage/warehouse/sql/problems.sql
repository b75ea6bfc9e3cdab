-- Forecasts that failed or lack data: those asked for, and any others that this run wrote.
SELECT portfolio, status, count(*) AS rows, min(date) AS first, max(date) AS last,
       arg_max(detail, (date, model)) AS detail
FROM risk SEMI JOIN configured USING (portfolio, model, horizon, confidence)
WHERE status IN ('missing_data', 'failed')
  AND (run_id = $run_id OR (
      date BETWEEN $start AND $end
      AND (len($portfolios::VARCHAR[]) = 0 OR list_contains($portfolios::VARCHAR[], portfolio))
      AND (len($models::VARCHAR[]) = 0 OR list_contains($models::VARCHAR[], model))))
GROUP BY ALL ORDER BY ALL
