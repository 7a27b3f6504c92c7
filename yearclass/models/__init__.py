"""State-space assessment models, and the engine that fits them."""
