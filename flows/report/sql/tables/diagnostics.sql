SELECT portfolio, ticker, observations, skew, excess_kurtosis, jarque_bera_p_value,
       clustering_p_value
FROM diagnostics
WHERE (portfolio, date) IN (SELECT (portfolio, date) FROM shown WHERE whole)
   OR (ticker IN (SELECT ticker FROM shown_tickers) AND date IN (FROM last_days))
QUALIFY row_number() OVER (PARTITION BY portfolio, ticker ORDER BY date DESC) = 1
ORDER BY ALL
