"""The unit disk with an absorbing wall: its two bases, its tilt, its bounds and its closed forms."""
