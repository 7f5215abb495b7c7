"""The Dyson terms M^(q): as sums over paths, collected by exponentials, and as numbers."""
