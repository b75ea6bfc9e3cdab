"""The mathematics: arrays and frames in and out, with no I/O and no clock. Private."""
