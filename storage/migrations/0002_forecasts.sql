CREATE TABLE risk (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    horizon INTEGER NOT NULL, confidence DOUBLE NOT NULL,
    value DOUBLE, var DOUBLE, es DOUBLE, observations INTEGER,
    status VARCHAR NOT NULL, detail VARCHAR, run_id INTEGER NOT NULL
);
CREATE TABLE pnl (
    portfolio VARCHAR NOT NULL, date DATE NOT NULL, horizon INTEGER NOT NULL,
    end_date DATE, pnl DOUBLE, status VARCHAR NOT NULL, value DOUBLE, gross DOUBLE
);
CREATE TABLE trading_days (date DATE NOT NULL, number INTEGER NOT NULL);
CREATE TABLE configured (
    portfolio VARCHAR NOT NULL, model VARCHAR NOT NULL,
    horizon INTEGER NOT NULL, confidence DOUBLE NOT NULL
);
