"""Small dense linear algebra with the point as the last axis."""
