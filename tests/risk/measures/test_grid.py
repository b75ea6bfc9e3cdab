import numpy as np
import pytest

from benchmarks.pricing_error import quantlib
from risk.instruments.holding import RollingOption
from risk.measures.grid import SPOT_MOVES, VOL_MOVES, curved, grid_pnl
from risk.measures.stress import Shock, stress
from tests.risk.instruments.test_option_books import MARKET, SPOT, VOL, listed
from tests.risk.markets import books_of, portfolio_of


@pytest.mark.parametrize(
    ("style", "engine", "within"), [("european", "european", 1e-6), ("american", "integral", 1.0)]
)
def test_against_quantlib(style, engine, within):
    def put(spot, vol):
        return quantlib((spot, SPOT, 180 / 365, 0.02, vol, 0.0, False), engine).NPV()

    portfolio = portfolio_of({"B": 1000.0, "CASH": 500.0}, listed("put", -1, style=style))
    wanted = [
        1000 * spot - 100 * (put(SPOT * (1 + spot), VOL[-1] * (1 + vol)) - put(SPOT, VOL[-1]))
        for spot, vol in zip(SPOT_MOVES, VOL_MOVES, strict=True)
    ]
    assert grid_pnl(books_of(portfolio, MARKET)[0])[0] == pytest.approx(wanted, abs=within)


def test_each_cell_is_the_stress_of_its_shock_on_every_date():
    options = (RollingOption("A", "put", 1, 1, 0.01), RollingOption("B", "call", 0.1, 1.1, -0.01))
    books, _ = books_of(portfolio_of({"A": 1000.0}, options=options), MARKET, [500, 600, 699])
    shocks = [Shock("", s, volatility=v) for s, v in zip(SPOT_MOVES, VOL_MOVES, strict=True)]
    wanted = [[stress(books.take([d]), shock, None).pnl for shock in shocks] for d in range(3)]
    assert grid_pnl(books) == pytest.approx(np.array(wanted), abs=1e-9)


def test_a_book_is_curved_only_while_it_holds_what_is_not_linear():
    assert not curved(books_of(portfolio_of({"A": 1000.0}), MARKET)[0]).any()
    books, _ = books_of(portfolio_of({"A": 1000.0}, listed("put", 1)), MARKET, [698, 699])
    sold = np.array([[held or name == "A" for name in books.instruments] for held in (True, False)])
    assert curved(books.scaled(sold)).tolist() == [True, False]
