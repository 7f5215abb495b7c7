"""Exceptional points of a matrix pencil: search, refinement, certificate and local structure."""
