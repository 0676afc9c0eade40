"""The pictures of `wiresweep plot`, one kind to a module. Each `draw` returns a matplotlib figure."""
