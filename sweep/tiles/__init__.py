"""Solving a plan's tiles on one device: their inputs, and running out of memory."""
