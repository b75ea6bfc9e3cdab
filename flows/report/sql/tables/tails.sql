SELECT t.* EXCLUDE (date), count(*) OVER one AS days
FROM tail_scenarios t
SEMI JOIN (FROM shown WHERE history) USING (portfolio, horizon, confidence, date)
SEMI JOIN configured USING (portfolio, model)
WINDOW one AS (PARTITION BY portfolio, model, horizon, confidence)
QUALIFY row_number() OVER (one ORDER BY loss DESC, scenario_date) <= 8
ORDER BY portfolio, model, horizon, confidence, loss DESC, scenario_date
