"""The statements of queries.sql, by name."""

from importlib.resources import files

_BLOCKS = files(__package__).joinpath("queries.sql").read_text("utf-8").split("-- name: ")[1:]
SQL = dict(block.split("\n", 1) for block in _BLOCKS)
