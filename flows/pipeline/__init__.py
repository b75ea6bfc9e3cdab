"""The steps of a run as plain functions. `order` is their diagram."""
