"""The exact witness. Each step states its hypothesis, and applies only where that has been established."""
