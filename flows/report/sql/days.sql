SELECT number, CAST(date AS VARCHAR) AS date FROM trading_days WHERE number >= $1 ORDER BY number
