"""A book's P&L when all its prices move by one fraction, and all its volatilities by another."""

import numpy as np

from risk.arrays import Bools, Floats
from risk.books.book import Books, blocks
from risk.instruments.base import Given
from risk.market.factors import Role
from risk.market.kinds import PRICE, VOLATILITY

_SPOT = (-0.3, -0.2, -0.1, -0.05, -0.02, 0.0, 0.02, 0.05, 0.1, 0.2, 0.3)
_VOL = (-0.5, -0.25, 0.0, 0.25, 0.5, 1.0)
# (n,) the two moves of each cell.
SPOT_MOVES, VOL_MOVES = np.repeat(_SPOT, len(_VOL)), np.tile(_VOL, len(_SPOT))


def curved(books: Books) -> Bools:
    """(D,) where something is held that is not linear. A range may outlast such a holding."""
    held = ((part.units != 0).any(axis=1) for part in books.parts if not part.linear)
    return np.any([np.zeros(len(books), bool), *held], axis=0)


def grid_pnl(books: Books) -> Floats:
    """(D, n) each cell is what `stress` gives for a `Shock` of its two moves."""
    moves, flat = {PRICE: SPOT_MOVES, VOLATILITY: VOL_MOVES}, np.zeros(len(SPOT_MOVES))
    growth = np.array(books.given(Given(lambda kind, _: 1 + moves.get(kind, flat))))
    pnl = np.empty((len(books), len(flat)))
    for dates in blocks(len(books), len(books.instruments) * len(flat)):
        some = books.take(dates)
        each = np.broadcast_to(growth, (len(some), *growth.shape))
        pnl[dates] = some.revalue(some.shocks(each, 0, Role.STRESSED)).sum(axis=1)
    return pnl
