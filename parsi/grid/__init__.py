"""The map, the domain on it, and the standard atmosphere."""
