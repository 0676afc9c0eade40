"""The axes of a grid: ranges, lists, samples and tables."""
