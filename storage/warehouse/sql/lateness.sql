WITH due AS (SELECT max(date) AS date FROM internal.due WHERE due_at <= $1),
last AS (SELECT portfolio, max(date) AS date FROM pnl GROUP BY portfolio)
SELECT last.date, due.date, list(c.portfolio ORDER BY c.portfolio)
FROM configured c LEFT JOIN last USING (portfolio), due
WHERE c.headline AND (last.date IS NULL OR last.date < due.date)
GROUP BY ALL ORDER BY ALL
