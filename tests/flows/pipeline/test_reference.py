"""Figures on real prices, through the whole pipeline.

The calibration of 2022-11-29 and the JPM and SPY tail are published. The rest were computed
independently of this code, with plain numpy for each date.
"""

import pytest

from tests.projects import Project

pytestmark = pytest.mark.long
FIVE = ["BA", "NOC", "INTC", "IBM", "KWR"]
BOOKS = {
    "long": {"notional": 100_000, "weights": FIVE},
    "short": {"notional": 100_000, "weights": dict.fromkeys(FIVE, -0.2)},
    "neutral": {"notional": 100_000, "weights": {"BA": 0.5, "NOC": -0.5, "INTC": 0.3, "IBM": -0.3}},
}
MODELS = {
    "gbm": {"method": "parametric_gbm"},
    "gbm_ewma": {"method": "parametric_gbm", "decay": 0.9989},
    "normal": {"method": "parametric_normal"},
    "delta": {"method": "delta_normal", "decay": 0.94, "drift": False},
    "hist": {"method": "historical"},
    "hist_abs": {"method": "historical", "shocks": "absolute"},
    "mc": {"method": "monte_carlo"},
}
# Five-day 99% VaR and 97.5% ES on 2020-03-16, for long, short and neutral.
CRASH = {
    "gbm": [(6390.99, 6417.52), (7135.75, 7176.64), (None, None)],
    "gbm_ewma": [(7200.73, 7229.55), (7920.03, 7966.82), (None, None)],
    "normal": [(6593.47, 6626.85), (6966.88, 7000.27), (5462.14, 5488.98)],
    "delta": [(31491.36, 31646.42), (31491.36, 31646.42), (18539.18, 18630.47)],
    "hist": [(8072.85, 9005.88), (5788.83, 5944.51), (6565.74, 7079.14)],
    "hist_abs": [(11298.73, 13548.39), (7852.46, 7970.79), (15722.03, 15616.75)],
    "mc": [(6401, 6427), (7161, 7205), (5321, 5344)],
}


def real(folder, reference, **settings):
    data = reference / "data"
    sources = {"prices": data / "prices.parquet", "rates": data / "rates.csv"}
    sources |= {"implied_vols": data / "vol.csv", "start": "1995-01-01"}
    return Project(folder, data=sources, **settings)


def var_and_es(project, portfolio, model):
    query = """SELECT max(var) FILTER (confidence = 0.99), max(es) FILTER (confidence = 0.975)
               FROM risk WHERE portfolio = ? AND model = ? AND horizon = 5"""
    return project.sql(query, portfolio, model).row(0)


@pytest.fixture(scope="module")
def crash(tmp_path_factory, reference):
    project = real(tmp_path_factory.mktemp("crash"), reference, portfolios=BOOKS, models=MODELS)
    assert project.backfill("2020-03-16", "2020-03-16").ok
    return project


@pytest.mark.parametrize("model", CRASH)
def test_march_2020(crash, model):
    tolerance = {"rel": 0.01} if model == "mc" else {"abs": 0.005}
    for portfolio, expected in zip(BOOKS, CRASH[model], strict=True):
        assert var_and_es(crash, portfolio, model) == pytest.approx(expected, **tolerance)


def test_a_neutral_book_is_not_one_gbm(crash):
    query = "SELECT DISTINCT status FROM risk WHERE portfolio = 'neutral' AND model = 'gbm'"
    assert crash.value(query) == "not_applicable"


def test_published_calibration(tmp_path, reference):
    pair = {"pair": {"notional": 1, "weights": ["BA", "NOC"]}}
    project = real(tmp_path, reference, portfolios=pair, models={"gbm": MODELS["gbm"]})
    project.backfill("2022-11-29", "2022-11-29")
    stored = project.sql("FROM calibrations WHERE portfolio IS NULL ORDER BY ticker")
    assert stored["volatility"].to_list() == pytest.approx([0.508236, 0.287876], abs=1e-6)
    assert stored["drift"].to_list() == pytest.approx([0.055721, 0.168933], abs=1e-6)
    query = "SELECT correlation FROM correlations('2022-11-29', 1260) WHERE ticker_a < ticker_b"
    assert project.value(query) == pytest.approx(0.371576, abs=1e-6)


def test_ten_years_of_backtests(tmp_path, reference):
    models = {name: MODELS[name] | {"window": 252} for name in ("gbm", "normal", "hist")}
    books = {name: BOOKS[name] for name in ("long", "short")}
    measures = {"horizon": 1, "confidence": 0.99}
    project = real(tmp_path, reference, portfolios=books, models=models, measures=measures)
    project.backfill("2012-01-03", "2021-12-31")
    expected = {
        ("long", "gbm"): (57, 29.9318, 45.5, 32.5, 22.1),
        ("long", "normal"): (56, 28.2893, 45.5, 34.4, 20.1),
        ("long", "hist"): (23, 0.1946, 85.7, 14.3, 0.0),
        ("short", "gbm"): (39, 6.5738, 64.2, 17.5, 18.3),
        ("short", "normal"): (39, 6.5738, 64.2, 17.5, 18.3),
        ("short", "hist"): (22, 0.4212, 86.2, 13.8, 0.0),
    }
    for series, figures in expected.items():
        query = """SELECT observations, exceptions, statistic FROM backtests
                   WHERE portfolio = ? AND model = ? AND period = 'all' AND test = 'kupiec_pof'"""
        assert project.sql(query, *series).row(0) == pytest.approx((2517, *figures[:2]), abs=5e-5)
    project.run("2022-01-03")  # the day on which the last window is complete
    for series, figures in expected.items():
        query = "SELECT zone FROM backtest_daily WHERE portfolio = ? AND model = ? AND zone NOTNULL"
        zones = project.sql(query, *series)["zone"]
        shares = [round(100 * (zones == zone).mean(), 1) for zone in ("green", "amber", "red")]
        assert (len(zones), *shares) == (2268, *figures[2:])


def test_published_tail_of_jpm_and_spy(tmp_path, reference):
    book = {"two": {"notional": 2_000_000, "weights": ["JPM", "SPY"]}}
    models = {"hist": {"method": "historical", "window": 756}}
    measures = {"horizon": 1, "confidence": 0.99}
    project = real(tmp_path, reference, portfolios=book, models=models, measures=measures)
    project.backfill("2021-12-31", "2021-12-31")
    found = project.sql("SELECT var, es FROM risk").row(0)
    assert found == pytest.approx((98_057.32, 160_104.72), abs=0.005)
    losses = project.sql("SELECT loss FROM tail_scenarios ORDER BY loss DESC")["loss"]
    assert losses[6:8].to_list() == pytest.approx([101_025.03, 95_818.53], abs=0.005)
    assert losses[:6].mean() == pytest.approx(175_951.37, abs=0.005)
    assert (
        str(project.value("SELECT arg_max(scenario_date, loss) FROM tail_scenarios"))
        == "2020-03-16"
    )


def test_a_put_hedges_aapl(tmp_path, reference):
    put = {"underlying": "AAPL", "type": "put", "maturity": 1.0, "moneyness": 1.0, "weight": 0.04}
    books = {
        "bare": {"notional": 10_000, "weights": {"AAPL": 1.0}},
        "hedged": {"notional": 10_000, "weights": {"AAPL": 0.96}, "options": [put]},
    }
    models = {"hist": MODELS["hist"], "flat": MODELS["hist"] | {"vol_risk": False}}
    project = real(tmp_path, reference, portfolios=books, models=models)
    project.backfill("2018-11-01", "2018-11-01")
    assert var_and_es(project, "bare", "hist") == pytest.approx((862.54, 829.31), abs=0.005)
    assert var_and_es(project, "hedged", "flat") == pytest.approx((662.77, 637.42), abs=0.005)
    assert var_and_es(project, "hedged", "hist") == pytest.approx((630.85, 611.26), abs=0.005)
    assert project.value("SELECT rate FROM rates WHERE date = '2018-11-01'") == pytest.approx(
        0.02308156, abs=1e-8
    )
    option = project.sql(
        "SELECT price / strike, implied_vol, vol_source FROM positions WHERE strike > 0"
    )
    assert option.row(0) == pytest.approx((0.0976157, 0.27636, "file"), abs=1e-7)
