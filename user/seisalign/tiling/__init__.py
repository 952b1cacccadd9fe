"""Work on surveys larger than memory: tiles with halos, here or on a Dask cluster."""
