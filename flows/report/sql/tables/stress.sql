SELECT s.* EXCLUDE (date) FROM stress s SEMI JOIN books USING (portfolio, date)
ORDER BY portfolio, pnl, start_date, scenario
