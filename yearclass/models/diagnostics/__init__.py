"""What reviewers ask of a fit: residuals, peels, profiles and self-tests."""
