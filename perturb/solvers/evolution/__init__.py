"""Evolution in time at one resolution, by several routes. Each estimates its own error."""
