"""The risk factors: their series, their past moves, and what is calibrated on those."""
