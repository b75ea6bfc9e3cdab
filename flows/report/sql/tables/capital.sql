FROM (FROM capital SEMI JOIN last_days USING (date)) SEMI JOIN shown USING (portfolio, model, date)
ORDER BY portfolio, model
