SELECT g.* EXCLUDE (date) FROM stress_grid g SEMI JOIN books USING (portfolio, date) ORDER BY ALL
