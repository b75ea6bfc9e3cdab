WITH issues AS (FROM data_issues WHERE NOT starts_with(kind, 'positions_')), warnings AS (
    SELECT b.portfolio, i.ticker, replace(i.kind, '_', ' ') AS kind
    FROM books b JOIN held h USING (portfolio) JOIN issues i USING (ticker)
    WHERE NOT i.accepted AND (i.suspect OR i.end_date >= b.date - 14)
    UNION
    SELECT b.portfolio, 'Interest rate', replace(i.kind, '_', ' ')
    FROM books b, issues i
    WHERE i.ticker IS NULL AND NOT i.accepted AND (i.suspect OR i.end_date >= b.date - 14)
    UNION
    SELECT portfolio, ticker, 'download failed' FROM held JOIN tickers USING (ticker)
    WHERE error IS NOT NULL
), failures AS (
    SELECT portfolio, list(DISTINCT model ORDER BY model) AS failed_models FROM last_risk
    WHERE status IS NULL OR status IN ('failed', 'missing_data') GROUP BY portfolio
)
SELECT r.*, c.change, c.previous_var, f.failed_models, w.warnings,
       r.date < greatest(
           (SELECT max(date) FROM books), (SELECT max(date) FROM internal.due WHERE due_at <= $1)
       ) AS late
FROM last_risk r
LEFT JOIN last_changes c USING (portfolio, model, horizon, confidence, date)
LEFT JOIN failures f USING (portfolio)
LEFT JOIN (
    SELECT portfolio, list(ticker || ': ' || kind ORDER BY ticker, kind) AS warnings
    FROM warnings GROUP BY portfolio
) w USING (portfolio)
WHERE r.headline ORDER BY portfolio
