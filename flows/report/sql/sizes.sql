SELECT b.portfolio, c.series, coalesce(last.number - first.number + 1, 0) AS days
FROM books b
JOIN (SELECT portfolio, count(*) AS series FROM configured GROUP BY portfolio) c USING (portfolio)
LEFT JOIN trading_days first ON first.date = b.first_date
LEFT JOIN trading_days last ON last.date = b.date
