"""The names that a scheme can read in `air` and add to in `change`, and the checks of what it declares."""

import copy
import logging
from collections.abc import Iterable, Sequence
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.constants import DAY, KAPPA
from parsi.errors import InputError
from parsi.io.variables import RESERVED, is_name
from parsi.physics.blame import blamed_on
from parsi.physics.scheme import (
    CONSTANT,
    FLUX,
    KINDS,
    STAGES,
    TEMPORARY,
    Field,
    Scheme,
    Setup,
    is_built_in,
    name_of,
    overrides,
)
from parsi.settings.spec import nearest

LAYERED = "ta", "hus", "p", "dp", "ua", "va"
FLAT = "ps", "speed", "lat", "lon", "orog", "sftlf", "taper"  # with one value in a column, and no index
TABLES = "layers", "sigma", "dsigma", "interfaces", "log_sigma", "exner"  # the same for every column
CALENDAR = "hours", "year", "month", "day", "hour", "year_length"
SPANS = "dt", "step"

PRECIPITATION = Field("pr", "kg m-2 s-1", "precipitation", kind=FLUX, standard_name="precipitation_flux")
SURFACE_TEMPERATURE = Field(
    "ts", "K", "temperature of the land and sea surface", kind=CONSTANT, standard_name="surface_temperature"
)
# What parsi applies at the wind points. The tendencies of ua and va are gathered in the last two.
MOMENTUM = (
    Field("drag", "s-1", "linear drag", layers="all", kind=FLUX, output=False),
    Field("diffusivity", "m2 s-1", "eddy viscosity under each layer", layers="all", kind=FLUX, output=False),
    Field("ua_tendency", "m s-2", layers="all", kind=FLUX, output=False),
    Field("va_tendency", "m s-2", layers="all", kind=FLUX, output=False),
)
DISSIPATION = Field("dissipation", "W m-2", "heat that is made from kinetic energy", kind=FLUX, output=False)
TAKEN = {*LAYERED, *FLAT, *TABLES, *CALENDAR, *SPANS, "date", "zeros", *RESERVED} - {"pr", "ts"}
log = logging.getLogger("parsi")


def tables_for(sigma: Array, interfaces: Array) -> dict[str, Any]:
    values = len(sigma), sigma, np.diff(interfaces, axis=0), interfaces, np.log(sigma), sigma**KAPPA
    return dict(zip(TABLES, values, strict=True))


def calendar_at(date: Any, hours: float) -> dict[str, float]:
    """The date as numbers. `day` counts from 0 at the start of 1 January, and `hour` from midnight UTC."""
    new_year = date.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    day = (date - new_year).total_seconds() / DAY
    length = ((new_year + timedelta(days=370)).replace(day=1) - new_year).days
    return dict(zip(CALENDAR, (hours, date.year, date.month, day, day % 1 * 24, length), strict=True))


def as_schemes(given: Any) -> list[Scheme] | None:
    """The argument `physics=`, checked."""
    if given is None:
        return None
    if isinstance(given, str | Scheme) or not isinstance(given, Iterable):
        raise InputError('physics= must be a list of schemes, as in [*parsi.schemes.suite("full"), Mine()].')
    for scheme in (schemes := list(given)):
        check_scheme(scheme)
    return schemes


def check_scheme(scheme: Any) -> None:
    if isinstance(scheme, type) and issubclass(scheme, Scheme):
        raise InputError(f"physics= has the class {scheme.__name__}. Give an instance: {scheme.__name__}().")
    if not isinstance(scheme, Scheme):
        remedy = "Unpack it with *" if isinstance(scheme, list | tuple) else "Subclass parsi.Scheme"
        raise InputError(f"physics= has a {type(scheme).__name__}, which is not a scheme. {remedy}.")
    who, every, fields = f"the scheme {name_of(scheme)}", scheme.every, scheme.fields
    if not overrides(scheme, "tendencies"):
        raise InputError(f"{who} has no method tendencies(self, air, change). Define it.")
    if scheme.stage not in STAGES:
        raise InputError(f"{who} has the stage {scheme.stage!r}. Use one of {', '.join(STAGES)}.")
    if every is not None and not (isinstance(every, Real) and every > 0 and scheme.stage == STAGES[0]):
        raise InputError(
            f"{who} has every = {every!r}. Give a number of hours, and only in the column stage."
        )
    known = dir(type(scheme))  # every parameter of a built-in scheme has its default there
    for name in sorted(vars(scheme).keys() - known) if is_built_in(scheme) else ():
        log.warning(f"Warning: {who} has no parameter {name}, and ignores it.{nearest(name, known)}")
    if not isinstance(fields, Sequence) or not all(isinstance(field, Field) for field in fields):
        raise InputError(f"the fields of {who} must be a tuple, as in fields = (parsi.Field(...),).")
    for field in fields:
        if not is_name(field.name) or field.name in TAKEN:
            raise InputError(
                f"{who} cannot call a field {field.name!r}. Name it with letters, digits and underscores, "
                "starting with a letter, and unlike any of parsi's own variables."
            )
        if field.kind == TEMPORARY and every:
            raise InputError(f"{who} does not run at every step, so make {field.name} a diagnostic.")
        if field.kind not in KINDS:
            raise InputError(f"{who} gives {field.name} the kind {field.kind!r}. Use {', '.join(KINDS)}.")
        if field.layers != "all" and not (isinstance(field.layers, int) and field.layers > 0):
            raise InputError(f'{who} gives {field.name} {field.layers!r} layers. Give a count, or "all".')


def fields_of(schemes: Sequence[Scheme], tracers: Sequence[str] = ()) -> dict[str, Field]:
    """Those of all the schemes, after parsi's own. A scheme may take over `ts`, to step it."""
    fields = {field.name: field for field in (PRECIPITATION, SURFACE_TEMPERATURE, *MOMENTUM, DISSIPATION)}
    owners = {name: "parsi" for name in fields if name != "ts"}
    for scheme in schemes:
        for field in scheme.fields:
            name, first = field.name, fields.get(field.name, field)
            if name in tracers:
                raise InputError(f"the field {name} of {name_of(scheme)} has a tracer's name. Rename one.")
            if name not in owners:
                fields[name], owners[name] = field, name_of(scheme)
            elif (first.kind, first.layers, first.units) != (field.kind, field.layers, field.units):
                raise InputError(
                    f"{owners[name]} and {name_of(scheme)} declare the field {name} differently. Rename "
                    f"one, or share it as {owners[name]} has it: units={first.units!r}, "
                    f"layers={first.layers!r}, kind={first.kind!r}."
                )
    return fields


def prepared(scheme: Scheme, setup: Setup) -> Scheme:
    """The scheme itself, or a copy with its tables for this run."""
    if overrides(scheme, "prepare"):
        scheme = copy.copy(scheme)
        with blamed_on(scheme, InputError):
            scheme.prepare(setup)
    return scheme


def values_for(name: str, given: Any, shape: tuple[int, ...]) -> Array:
    """What a scheme gave for a field, as (layer, column)."""
    try:
        values = np.broadcast_to(np.asarray(given, float), shape)
    except (TypeError, ValueError):
        raise ValueError(f"the value for {name} is neither a number nor shaped like the latitudes") from None
    if not np.isfinite(values).all():
        raise ValueError(f"the value for {name} is NaN or infinite in some columns")
    return values
