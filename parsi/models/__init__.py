"""The models. Each offers a sweep of its explicit terms and the linear terms that may be implicit."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from parsi.models.base import Model

CLASSES = {
    "ten-level": ("ten_level.model", "TenLevel"),
    "shallow-water": ("shallow_water.model", "ShallowWater"),
    "two-layer": ("two_layer.model", "TwoLayer"),
    "sigma": ("sigma.model", "Sigma"),
}


def model_class(name: str) -> type["Model"]:
    """Import only the model that is wanted."""
    module, class_name = CLASSES[name]
    return getattr(import_module(f"parsi.models.{module}"), class_name)
