"""Spectra and exceptional points of the disk, and the control of resolution."""
