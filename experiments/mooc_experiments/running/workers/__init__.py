"""Where runs are played: processes on this machine, or a Dask cluster. One dispatcher serves both."""
