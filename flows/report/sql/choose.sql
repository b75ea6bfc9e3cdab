-- What the page holds, given the temporary table scope(portfolio, place, whole, history).
CREATE TEMP TABLE shown AS
SELECT CAST(row_number() OVER (ORDER BY place, position, horizon, confidence) AS INTEGER) AS id,
       c.*, b.date, s.whole, s.history
FROM configured c JOIN scope s USING (portfolio)
JOIN (SELECT portfolio, date FROM books) b USING (portfolio)
JOIN models USING (model)
WHERE s.whole OR c.headline;

CREATE TEMP TABLE shown_holdings AS
SELECT portfolio, ticker, place, count(*) OVER (PARTITION BY portfolio) AS held,
       row_number() OVER (PARTITION BY portfolio ORDER BY exposure DESC, ticker) AS rank
FROM held JOIN scope USING (portfolio) WHERE whole
QUALIFY rank <= 12;

-- The more tickers, the shorter their histories, down to five years.
CREATE TEMP TABLE shown_tickers AS
WITH kept AS (
    SELECT ticker FROM shown_holdings GROUP BY ticker ORDER BY min((rank, place)) LIMIT 200
), span AS (
    SELECT min(number) AS first, max(number) AS last FROM trading_days, books b
    WHERE trading_days.date IN (b.first_date, b.date)
)
SELECT ticker, last - greatest(1260, least(last - first, 200000 // count(*) OVER ())) AS since
FROM kept, span;

CREATE TEMP TABLE shown_fits AS
SELECT f.* FROM (FROM garch_fits SEMI JOIN last_days USING (date)) f
SEMI JOIN (FROM shown WHERE whole) USING (portfolio, model, date)
WHERE series = 'book' OR (portfolio, series) IN (SELECT (portfolio, ticker) FROM shown_holdings);

-- What a curve can be about. The keys that do not apply are NULL.
CREATE TEMP TABLE subjects AS
WITH weightings AS (SELECT DISTINCT weighting FROM models WHERE weighting IS NOT NULL),
others AS (
    SELECT ticker FROM shown_tickers
    UNION ALL BY NAME SELECT ticker, weighting FROM shown_tickers, weightings
    UNION ALL BY NAME SELECT portfolio, weighting FROM scope, weightings WHERE whole
    UNION ALL BY NAME SELECT portfolio, model, member, series FROM shown_fits
)
SELECT id, portfolio, model, horizon, confidence FROM shown WHERE history
UNION ALL BY NAME
SELECT CAST(-row_number() OVER (ORDER BY others) AS INTEGER) AS id, * FROM others;
