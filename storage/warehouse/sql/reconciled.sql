-- Each portfolio's statement that is in force on its last date; or else its first.
SELECT r.* FROM reconciliation r
JOIN (SELECT portfolio, max(date) AS last FROM pnl GROUP BY portfolio) USING (portfolio)
QUALIFY row_number() OVER (PARTITION BY portfolio ORDER BY date > last, abs(date - last)) = 1
ORDER BY portfolio
