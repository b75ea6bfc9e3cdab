SELECT *, count(*) OVER () AS total
FROM (SELECT date, end_date, ticker, kind, detail, suspect, accepted FROM data_issues)
ORDER BY accepted, suspect DESC, end_date DESC, ticker, kind LIMIT $1
