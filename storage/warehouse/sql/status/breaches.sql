SELECT portfolio, date, detail FROM breaches
SEMI JOIN (SELECT portfolio, max(date) AS date FROM pnl GROUP BY ALL) USING (portfolio, date)
ORDER BY ALL
