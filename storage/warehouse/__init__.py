"""The store's two DuckDB files: their schema, the record of runs and of work, and queries."""
