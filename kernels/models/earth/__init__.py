"""Thin wires over a lossy earth. docs/methods/earth.md has the equations and the method."""
