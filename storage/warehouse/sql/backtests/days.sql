SELECT DISTINCT date, number::BIGINT AS number FROM trading_days ORDER BY date;
