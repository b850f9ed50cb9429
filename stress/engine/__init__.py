"""From a model to a result: plans, sampling, the solvers' drivers and the dask runner."""
