SELECT run_id, flow, started_at, round(epoch(finished_at - started_at), 1) AS seconds,
       start_date, end_date, outcome
FROM runs ORDER BY run_id DESC LIMIT 5
