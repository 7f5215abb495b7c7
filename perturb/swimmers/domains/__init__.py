"""The swimmer in a disk, a slab or an annulus as a problem: its symmetries, bounds and resolutions."""
