"""The disk's series in closed form."""
