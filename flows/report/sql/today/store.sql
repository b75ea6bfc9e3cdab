SELECT (SELECT max(date) FROM books) AS date,
       (SELECT max(run_id) FROM runs) AS run_id,
       (SELECT arg_max(outcome, run_id) FROM runs) AS outcome,
       (SELECT min(due_at) FROM internal.due WHERE due_at > $1
          AND date > (SELECT max(date) FROM books)) AS next_due
