"""Maximum marginal likelihood for hierarchical models, by the Laplace approximation."""
