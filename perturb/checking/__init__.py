"""Is this identity true? Exact steps may prove it, and numbers with error bars may refute it."""
