-- The last day's P&L for a sudden move of the stock: revalued in full, and as the Greeks see it.
WITH greeks AS (
    SELECT date, sum(delta * close) AS money_delta, sum(gamma * close * close) AS money_gamma
    FROM positions JOIN prices USING (date) WHERE ticker = 'JPM' GROUP BY date
)
SELECT replace(scenario, 'move ', '')::INTEGER / 100 AS move, pnl AS "full revaluation",
       money_delta * move + money_gamma * move * move / 2 AS "delta and gamma",
       money_delta * move AS delta
FROM stress JOIN greeks USING (date)
WHERE starts_with(scenario, 'move ')
ORDER BY move
