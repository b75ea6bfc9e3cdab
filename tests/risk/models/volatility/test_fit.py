import numpy as np
import polars as pl
import pytest
from arch import arch_model

from benchmarks import garch_fit
from risk.models.volatility import BETA, FALL, MEAN, OMEGA, RISE, SKEW, TAIL
from risk.models.volatility.fit import Spec, fit
from risk.models.volatility.inference import describe
from tests.risk.models.volatility.series import TRUTH, gjr_returns

FULL = Spec(asymmetric=True, distribution="skew_t", mean=True)


@pytest.mark.parametrize("unit", [1, 0.01])
def test_the_benchmark_of_fiorentini_calzolari_and_panattoni(reference, unit):
    x = pl.read_csv(reference / "data/dem_gbp.csv")["return_pct"].to_numpy() * unit
    fitted = fit(x, Spec(mean=True))
    published = [-0.00619041 * unit, 0.0107613 * unit**2, 0.153134, 0.805974]
    assert fitted.params[[MEAN, OMEGA, RISE, BETA]] == pytest.approx(published, rel=1e-4)
    assert fitted.log_likelihood + len(x) * np.log(unit) == pytest.approx(-1106.607881, abs=1e-6)


@pytest.mark.parametrize(
    ("ticker", "last", "published"),
    [("JPM", 156.24, (0.1896, 0.7774)), ("SPY", 473.48, (0.2578, 0.7045))],
)
def test_a_published_fit_that_was_made_with_the_start_of_arch(reference, ticker, last, published):
    prices = pl.read_parquet(reference / "data/prices.parquet").filter(
        pl.col("date").dt.year().is_between(2019, 2021), ticker=ticker
    )
    price = prices.sort("date")["adj_close"].to_numpy()
    logs = np.log(price * last / price[-1])
    x = 100 * np.diff(logs) / logs[:-1]
    start = arch_model(x, mean="zero", rescale=False).volatility.backcast(x)
    fitted = fit(x, Spec(), _presample=float(start))
    assert fitted.params[[RISE, BETA]] == pytest.approx(published, abs=1e-4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.long
def test_on_real_windows_no_fit_of_arch_is_more_likely(reference):
    for i, x in enumerate(garch_fit.windows()):
        shape, name = [("normal", "normal"), ("skew_t", "skewt")][i % 4 == 0]
        model = arch_model(x, mean="zero", o=1, dist=name, rescale=False)
        peer = model.fit(disp="off", backcast=np.mean(x * x))
        assert fit(x, Spec(True, shape)).log_likelihood > garch_fit.peer_likelihood(x, peer) - 1e-4


@pytest.mark.parametrize("mean", [False, True])
@pytest.mark.parametrize("asymmetric", [False, True])
@pytest.mark.parametrize("shape", ["normal", "t", "skew_t"])
def test_estimates_and_robust_errors_agree_with_arch(shape, asymmetric, mean):
    x, spec = gjr_returns(2000, seed=3), Spec(asymmetric, shape, mean)
    row = describe(x, spec, fit(x, spec))
    model = arch_model(
        x, mean="constant" if mean else "zero", o=int(asymmetric), dist=shape.replace("_", "")
    )
    peer = model.fit(disp="off", backcast=np.mean((x - row["mean"]) ** 2), tol=1e-10)
    names = [
        n for n in ("mean", "omega", "alpha", "gamma", "beta", "dof", "skew") if row[f"{n}_se"]
    ]
    assert row["log_likelihood"] == pytest.approx(peer.loglikelihood, abs=1e-4)
    assert [row[n] for n in names] == pytest.approx(list(peer.params), rel=5e-3)
    assert [row[f"{n}_se"] for n in names] == pytest.approx(list(peer.std_err), rel=0.01)
    assert row["alpha_p_value"] == pytest.approx(peer.pvalues["alpha[1]"], rel=0.1)


def test_a_long_simulation_gives_back_its_parameters():
    x = gjr_returns(30_000)
    row = describe(x, FULL, fit(x, FULL))
    truth = dict(zip(("mean", "omega", "alpha"), TRUTH, strict=False))
    truth |= {"gamma": 0.1, "beta": 0.87, "dof": 7, "skew": -0.15}
    for name, value in truth.items():
        assert abs(row[name] - value) < 3.5 * row[f"{name}_se"] < 3.5 * max(0.03, value / 10)
    assert row["long_run_volatility"] == pytest.approx(1.0, rel=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_the_unit_does_not_matter_and_a_short_book_mirrors_the_long(seed):
    x = gjr_returns(800, seed)
    p, q = fit(x, FULL).params, fit(-1e4 * x, FULL).params
    mirrored = [-q[MEAN] / 1e4, q[OMEGA] / 1e8, q[FALL], q[RISE], q[BETA], q[TAIL], -q[SKEW]]
    assert mirrored == pytest.approx(p, rel=1e-7, abs=1e-10)


def test_a_fit_from_a_neighbour_reaches_the_same_maximum():
    x = gjr_returns(800)
    moved = x + 1e-4 * gjr_returns(800, seed=1)
    warm = fit(moved, FULL, near=fit(x, FULL))
    assert warm.params == pytest.approx(fit(moved, FULL).params, rel=1e-7)


def test_at_the_edge_of_stationarity_there_is_no_long_run():
    x = np.random.default_rng(0).normal(size=1000) * np.exp(np.linspace(0, 5, 1000))
    row = describe(x, Spec(), fit(x, Spec()))
    assert row["converged"]
    assert row["persistence"] == pytest.approx(1, abs=1e-12)
    assert row["long_run_volatility"] is None


@pytest.mark.parametrize(
    "x",
    [np.zeros(500), np.ones(5), np.full(500, np.nan), gjr_returns(500) * (np.arange(500) % 9 == 0)],
    ids=["flat", "short", "not numbers", "mostly unchanged"],
)
def test_what_cannot_be_fitted_gets_an_ewma(x):
    row = describe(x, FULL, fit(x, FULL))
    assert (row["converged"], row["log_likelihood"], row["beta_se"]) == (False, None, None)
    assert [row["omega"], row["alpha"], row["beta"], row["dof"]] == pytest.approx(
        [0, 0.06, 0.94, 5]
    )


def test_wild_series_give_parameters_within_their_bounds():
    rng = np.random.default_rng(0)
    for _ in range(300):
        size = rng.integers(20, 400)
        x = rng.standard_t(rng.choice([0.7, 2, 30]), size) * (rng.random(size) > rng.random() ** 3)
        x[rng.integers(size)] *= rng.choice([1, 1e4])
        spec = Spec(
            bool(rng.integers(2)), rng.choice(["normal", "t", "skew_t"]), bool(rng.integers(2))
        )
        row = describe(x, spec, fit(x, spec))
        assert all(np.isfinite(value) for value in row.values() if isinstance(value, float))
        assert min(row["omega"], row["alpha"], row["alpha"] + row["gamma"], row["beta"]) >= 0
        assert row["alpha"] + row["gamma"] / 2 + row["beta"] <= 1 + 1e-12
