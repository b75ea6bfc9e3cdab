-- What a run should say aloud although it changes no status.
SELECT ticker || ': ' || error FROM tickers WHERE error IS NOT NULL
UNION ALL
SELECT format('{} new finding(s) about the market data ({}): see data_issues',
              count(*), string_agg(DISTINCT kind, ', ' ORDER BY kind))
FROM data_issues WHERE run_id = $1 AND NOT accepted HAVING count(*) > 0
UNION ALL
SELECT portfolio || ': quantities or strikes are valued with prices that may be adjusted; '
       || 'give closes as traded, or data.splits'
FROM risk WHERE run_id = $1 AND detail LIKE '%may be adjusted%' GROUP BY portfolio
