"""Every setting once, with its unit, default and meaning; and how settings are read and written."""

from parsi.settings.table import Settings

__all__ = ["Settings"]
