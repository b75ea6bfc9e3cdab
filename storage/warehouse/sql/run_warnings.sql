-- What a run should say aloud although it changes no status.
SELECT CASE WHEN count(*) > 5 THEN format('{} and {} more: {}', min(ticker), count(*) - 1, error)
            ELSE string_agg(ticker, ', ' ORDER BY ticker) || ': ' || error END
FROM tickers WHERE error IS NOT NULL GROUP BY error
UNION ALL
SELECT min(ticker) || CASE WHEN count(*) > 1 THEN format(' and {} more', count(*) - 1) ELSE '' END
       || ': ' || detail
FROM data_issues WHERE kind = 'next_source' AND detail ILIKE '%.py:%' GROUP BY detail
UNION ALL
SELECT string_agg(name, ', ' ORDER BY name) || ': ' || error
FROM internal.needed_series WHERE error IS NOT NULL GROUP BY error
UNION ALL
SELECT format('{} new finding(s) about the market data ({}): see data_issues',
              count(*), string_agg(DISTINCT kind, ', ' ORDER BY kind))
FROM data_issues WHERE run_id = $1 AND NOT accepted AND NOT starts_with(kind, 'positions_')
HAVING count(*) > 0
UNION ALL
SELECT portfolio || ': quantities or strikes are valued with prices that may be adjusted; '
       || 'give closes as traded, or data.splits'
FROM risk WHERE run_id = $1 AND detail LIKE '%may be adjusted%' GROUP BY portfolio
