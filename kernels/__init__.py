"""Array code in SI units. The public functions are here, and their parts in the folders."""
