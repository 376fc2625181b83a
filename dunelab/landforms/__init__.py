"""Map landforms from a DEM."""
