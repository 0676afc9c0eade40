"""Named metals and insulation, and the causal law of permittivity."""
