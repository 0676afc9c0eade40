"""Numbers, units and arithmetic."""
