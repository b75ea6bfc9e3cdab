-- The series behind each GARCH fit, as the comment of garch_fits.series defines it.
WITH fits AS (
    SELECT s.id, f.portfolio, f.series, t.number AS last, t.number - f.observations AS since
    FROM shown_fits f JOIN trading_days t USING (date) JOIN subjects s
      ON (s.portfolio, s.model, s.series) = (f.portfolio, f.model, f.series)
     AND s.member IS NOT DISTINCT FROM f.member
), weights AS (
    SELECT id, last, since, true AS book, p.instrument AS ticker,
           p.value / sum(abs(p.value)) OVER (PARTITION BY id) AS weight
    FROM fits JOIN last_positions p USING (portfolio)
    ANTI JOIN (FROM last_positions WHERE kind = 'option') USING (portfolio, underlying)
    WHERE series = 'book' AND coalesce(p.kind = 'stock', p.instrument <> 'CASH') AND p.value <> 0
    UNION ALL SELECT id, last, since, false, series, 1 FROM fits WHERE series <> 'book'
), moves AS (
    SELECT ticker, number,
           adj_close / lag(adj_close) OVER (PARTITION BY ticker ORDER BY number) AS growth
    FROM converted_prices JOIN trading_days USING (date) SEMI JOIN weights USING (ticker)
    WHERE adj_close > 0 AND number >= (SELECT min(since) - 6 FROM fits)
)
SELECT id, number AS day, sum(weight * CASE WHEN book THEN growth - 1 ELSE ln(growth) END) AS x
FROM weights JOIN moves USING (ticker)
WHERE number > since AND number <= last AND growth IS NOT NULL
GROUP BY ALL ORDER BY id, day
