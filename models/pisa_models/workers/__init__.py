"""Running a function many times: here, in local processes or on a Dask cluster."""
