"""Interpolation along frequency: a wrapper that sends a few nodes through any model's cascade."""
