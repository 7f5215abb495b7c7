"""The swimmer, and the regions that it swims in."""
