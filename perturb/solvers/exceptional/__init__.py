"""Exceptional points of a pencil or of a problem: search, refinement, certificate, lines."""
