"""Fitting the free parameters of a spec to a measurement."""
