"""Simulated raw records of a known stock. Nothing here comes from the estimators or the models."""
