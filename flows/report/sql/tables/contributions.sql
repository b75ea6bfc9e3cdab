-- Past the largest 20, one row with no instrument holds the rest, so that the total stands.
WITH ranked AS (
    SELECT c.*, id, least(21, row_number() OVER (
        PARTITION BY id ORDER BY abs(component_var) DESC, instrument)) AS rank
    FROM contributions c JOIN shown USING (portfolio, model, horizon, confidence, date)
)
SELECT portfolio, model, horizon, confidence, count(*) AS positions,
       CASE WHEN count(*) = 1 THEN min(instrument) END AS instrument,
       sum(component_var) AS component_var, sum(component_es) AS component_es,
       CASE WHEN count(*) = 1 THEN min(marginal_var) END AS marginal_var,
       CASE WHEN count(*) = count(standalone_var) THEN sum(standalone_var) END AS standalone_var,
       sum(p.value) AS value, sum(p.exposure) AS exposure
FROM ranked LEFT JOIN last_positions p USING (portfolio, instrument)
GROUP BY id, portfolio, model, horizon, confidence, rank
ORDER BY id, count(*) > 1, sum(component_var) DESC, rank
