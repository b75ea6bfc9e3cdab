import numpy as np

from benchmarks.pricing_error import converged
from benchmarks.pricing_fit import SHIPPED, fit, pricer, random_puts


def test_the_shipped_constants_price_about_as_well_as_a_fresh_fit():
    """`pricer` also checks that its formula and `SHIPPED` give the prices that we use."""
    held_out = random_puts(500, seed=2)
    price, exact = pricer(held_out), converged(held_out)
    shipped, refitted = (
        np.linalg.norm(price(constants) - exact)
        for constants in (SHIPPED, fit(random_puts(500, 1)))
    )
    assert 0.8 < shipped / refitted < 1.25
