"""Cutting many points into chunks and tiles, and sharing work between them."""
