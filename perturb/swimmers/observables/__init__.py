"""Survival, first passage, densities and exit statistics."""
