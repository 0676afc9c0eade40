"""The public functions, and the checks that they share."""
