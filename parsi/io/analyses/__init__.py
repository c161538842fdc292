"""Weather files as people download them: GRIB and netCDF in, checked fields in SI units out."""
