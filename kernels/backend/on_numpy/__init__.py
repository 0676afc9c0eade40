"""The NumPy back end: plain loops, and derivatives by dual numbers."""
