"""How the steps run: as plain calls, as Prefect tasks or on Dask; and Prefect's server."""
