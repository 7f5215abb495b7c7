"""The Dyson terms with their nested sums done: Laplace transforms, and single sums in time."""
