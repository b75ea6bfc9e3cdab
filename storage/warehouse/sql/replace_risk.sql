-- Replace the rows of risk in `slices` by `fresh`. A row that comes out the same keeps its run,
-- unless the run is forced; one that differs, or is gone, moves to risk_history.
CREATE OR REPLACE TEMP TABLE compared AS
SELECT r.rowid AS place, r.*, s.reason,
       coalesce(
           n.status = r.status
           AND n.detail IS NOT DISTINCT FROM r.detail
           AND n.observations IS NOT DISTINCT FROM r.observations
           AND coalesce(abs(n.value - r.value) <= 1e-10 * abs(r.value), n.value IS NULL AND r.value IS NULL)
           AND coalesce(abs(n.coverage - r.coverage) <= 1e-10, true)
           AND coalesce(abs(n.var - r.var) <= 1e-10 * abs(r.var), n.var IS NULL AND r.var IS NULL)
           AND coalesce(abs(n.es - r.es) <= 1e-10 * abs(r.es), n.es IS NULL AND r.es IS NULL),
           false
       ) AS same
FROM risk r
JOIN slices s ON s.portfolio = r.portfolio AND s.model = r.model AND r.date BETWEEN s.first AND s.last
LEFT JOIN fresh n ON n.portfolio = r.portfolio AND n.model = r.model AND n.date = r.date
    AND n.horizon = r.horizon AND n.confidence = r.confidence;

INSERT INTO risk_history BY NAME
SELECT * EXCLUDE (place, same), getvariable('run_id') AS replaced_by FROM compared WHERE NOT same;

DELETE FROM risk WHERE rowid IN (SELECT place FROM compared WHERE NOT same OR getvariable('forced'));

CREATE OR REPLACE TEMP TABLE written AS
SELECT *, getvariable('run_id') AS run_id FROM fresh
ANTI JOIN (FROM compared WHERE same AND NOT getvariable('forced'))
    USING (portfolio, model, date, horizon, confidence);

INSERT INTO risk BY NAME FROM written ORDER BY portfolio, model, date, horizon, confidence;

SELECT portfolio, min(date) AS first, count(*) AS written FROM written GROUP BY portfolio;
