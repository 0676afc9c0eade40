"""The full solution, in cylindrical waves."""
