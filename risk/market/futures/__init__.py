"""The terms of futures contracts."""
