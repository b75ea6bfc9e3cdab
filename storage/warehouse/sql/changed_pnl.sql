-- Each portfolio's first date on which `fresh` says something that pnl does not.
SELECT portfolio, min(date) FROM (
    SELECT portfolio, date, horizon, end_date, pnl, status, value, gross FROM fresh
    EXCEPT
    SELECT portfolio, date, horizon, end_date, pnl, status, value, gross FROM pnl
    WHERE date >= $first AND portfolio IN (SELECT portfolio FROM fresh)
) GROUP BY portfolio
