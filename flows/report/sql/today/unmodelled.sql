-- Each portfolio's largest holdings without a model, after those whose risk is unknown.
SELECT portfolio, instrument, quantity, stated_value, detail,
       count(*) OVER (PARTITION BY portfolio) AS total
FROM (FROM positions SEMI JOIN last_days USING (date)) SEMI JOIN books USING (portfolio, date)
WHERE kind = 'unmodelled'
QUALIFY row_number() OVER (
    PARTITION BY portfolio ORDER BY abs(coalesce(exposure, stated_value)) DESC NULLS FIRST, instrument
) <= 10
ORDER BY portfolio, abs(coalesce(exposure, stated_value)) DESC NULLS FIRST, instrument
