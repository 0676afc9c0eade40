"""Root finders. They take a function, and know nothing of wires."""
