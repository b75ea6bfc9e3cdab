"""Single samples, run through the same tally and tests as the pipeline's."""

import numpy as np

from benchmarks.backtest_sizes import judge, panel_of
from risk.backtests.verdicts import TESTS, VERDICTS


def results(loss, var, es, confidence):
    """test → (statistic, p-value, verdict)"""
    var, es = (np.broadcast_to(each, (1, len(loss))).astype(float) for each in (var, es))
    found = judge(panel_of(var, es, -np.array([loss], dtype=float), confidence, np.zeros(1, int)))
    return {
        name: (found.statistic[0, k], found.p_value[0, k], VERDICTS[found.verdict[0, k]])
        for k, name in enumerate(TESTS)
    }


def of_exceptions(n, days, confidence):
    """With exceptions on these days, counted from 0."""
    loss = np.zeros(n)
    loss[list(days)] = 2
    return results(loss, 1, 2, confidence)
