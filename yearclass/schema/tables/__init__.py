"""Table declarations. Every module here is found and loaded by `schema.definition`."""
