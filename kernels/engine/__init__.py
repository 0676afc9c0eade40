"""Taking points through a model's stages, and differentiating what they find. It knows no model."""
