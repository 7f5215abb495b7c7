"""What can be asked of any problem: its spectrum, exceptional points, series, evolution and proofs."""
