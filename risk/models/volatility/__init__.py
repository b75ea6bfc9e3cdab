"""GJR-GARCH(1,1): its likelihood, fit, volatility filter and simulated paths.

    x_t = μ + e_t,   e_t = √h_t·z_t,   h_(t+1) = ω + a(e_t)·e_t² + β·h_t

a is α after a rise and α + γ after a fall (Glosten, Jagannathan and Runkle, 1993). z has mean 0
and variance 1. GARCH(1,1) is the case γ = 0, and an EWMA the case ω = 0, α = 1 − β.
"""

# The places in a vector of parameters. RISE is α and FALL is α + γ, so that each has the plain
# bound 0. TAIL is 1/ν, which is 0 for the normal. SKEW is Hansen's λ.
MEAN, OMEGA, RISE, FALL, BETA, TAIL, SKEW = range(7)
SIZE = 7
