"""From a fit to advice: reference points, projections, harvest rules and rebuilding."""
