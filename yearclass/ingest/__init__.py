"""From a file's bytes to text cells, to checked rows, to the raw tables."""
