"""The cross-section, which points can exist, and the limits of a model's range."""
