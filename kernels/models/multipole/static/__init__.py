"""The electric and the magnetic problem in the quasi-static limit."""
