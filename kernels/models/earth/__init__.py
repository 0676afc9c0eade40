"""Thin wires over a lossy earth. docs/earth.md has the equations and the method."""
