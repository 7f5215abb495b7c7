"""Decay rates: the slowest ones, to any number of digits, and followed along Pe."""
