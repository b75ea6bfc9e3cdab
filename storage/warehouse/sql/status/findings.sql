SELECT kind, count(*) AS findings, max(date) AS latest,
       arg_max(concat_ws(': ', ticker, detail), (date, ticker)) AS latest_detail
FROM data_issues WHERE NOT accepted GROUP BY kind ORDER BY latest DESC
