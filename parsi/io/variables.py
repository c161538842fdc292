"""Every output variable once."""

from typing import NamedTuple

ON_LEVELS, SURFACE, CONSTANT = ("time", "plev", "y", "x"), ("time", "y", "x"), ("y", "x")


class Output(NamedTuple):
    dimensions: tuple[str, ...]
    standard_name: str
    long_name: str
    units: str

    def attributes(self) -> dict[str, str]:
        names = {"standard_name": self.standard_name, "long_name": self.long_name, "units": self.units}
        return names | {"grid_mapping": "polar_stereographic"}


VARIABLES = {
    "zg": Output(ON_LEVELS, "geopotential_height", "geopotential height", "m"),
    "ua": Output(ON_LEVELS, "eastward_wind", "eastward wind", "m s-1"),
    "va": Output(ON_LEVELS, "northward_wind", "northward wind", "m s-1"),
    "ta": Output(ON_LEVELS, "air_temperature", "temperature", "K"),
    "hus": Output(ON_LEVELS, "specific_humidity", "specific humidity", "kg kg-1"),
    "wap": Output(ON_LEVELS, "lagrangian_tendency_of_air_pressure", "omega", "Pa s-1"),
    "psl": Output(SURFACE, "air_pressure_at_mean_sea_level", "sea-level pressure", "Pa"),
    "ps": Output(SURFACE, "surface_air_pressure", "surface pressure", "Pa"),
    "pr": Output(SURFACE, "precipitation_flux", "mean precipitation since the previous record", "kg m-2 s-1"),
    "orog": Output(CONSTANT, "surface_altitude", "the model's orography", "m"),
    "sftlf": Output(CONSTANT, "land_area_fraction", "share of land", "1"),
    "ts": Output(CONSTANT, "surface_temperature", "temperature of the land and sea surface", "K"),
}

COORDINATES: dict[str, dict[str, str]] = {
    "time": {"standard_name": "time", "axis": "T"},
    "plev": {"standard_name": "air_pressure", "units": "Pa", "positive": "down", "axis": "Z"},
    "y": {"standard_name": "projection_y_coordinate", "units": "m", "axis": "Y"},
    "x": {"standard_name": "projection_x_coordinate", "units": "m", "axis": "X"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
}
