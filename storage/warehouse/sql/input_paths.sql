SELECT DISTINCT t.atom ->> '$'
FROM (SELECT configuration FROM runs ORDER BY run_id DESC LIMIT 1) r, json_tree(r.configuration) t
WHERE t.key = 'path' AND t.type = 'VARCHAR'
