SELECT DISTINCT date, number::BIGINT AS number FROM trading_days WHERE date >= ? ORDER BY date;
