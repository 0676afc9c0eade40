"""The wires and their surroundings, as expressions over the axes."""
