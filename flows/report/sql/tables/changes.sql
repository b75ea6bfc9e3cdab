FROM last_changes SEMI JOIN shown USING (portfolio, model, horizon, confidence)
QUALIFY row_number() OVER (PARTITION BY portfolio, model, horizon, confidence ORDER BY date DESC) <= 5
ORDER BY portfolio, model, horizon, confidence, date DESC
