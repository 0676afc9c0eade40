"""Solving a plan's tiles, on this machine or on a Dask cluster."""
