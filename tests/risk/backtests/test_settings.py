from datetime import date

import pytest
from pydantic import ValidationError

from risk.backtests.settings import BacktestSettings, PortfolioCharges

SPAN = ["2008-01-01", "2009-12-31"]


def test_a_period_may_be_one_day_as_text_or_dates():
    settings = BacktestSettings(periods={"crash": ["1987-10-19", date(1987, 10, 19)]})
    assert settings.periods == {"crash": (date(1987, 10, 19), date(1987, 10, 19))}


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        ({"crisis": SPAN[::-1]}, "end 2008-01-01 is before the start 2009-12-31"),
        ({"all": SPAN}, "'all' is taken"),
        ({"Latest": SPAN}, "'Latest' is taken"),
        ({"2008": SPAN}, "'2008' is taken"),
        ({2008: SPAN}, "'2008' is taken"),
        ({" ": SPAN}, "needs a name"),
        ({"crisis": [2008, 2009]}, "first and last date"),
        ({"crisis": "2008-01-01"}, "first and last date"),
        ({"crisis": SPAN[:1]}, "first and last date"),
        ({"crisis": ["2008-02-30", "2009-01-01"]}, "valid date"),
    ],
)
def test_bad_periods(periods, message):
    with pytest.raises(ValidationError, match=message):
        BacktestSettings(periods=periods)


@pytest.mark.parametrize("window", [0, 1, 2.5, True, "250"])
def test_bad_window(window):
    with pytest.raises(ValidationError, match="window"):
        BacktestSettings(window=window)


@pytest.mark.parametrize("amount", [-1, float("nan"), "5%"])
def test_bad_charges(amount):
    for key in PortfolioCharges.model_fields:
        with pytest.raises(ValidationError, match=key):
            PortfolioCharges(**{key: amount})
