"""One call of a scheme on NumPy arrays, which behave as a kernel's packs do."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.errors import ParsiError, RunError
from parsi.physics.blame import explain_exception, first_bad_line, place
from parsi.physics.scheme import Scheme, name_of
from parsi.settings.spec import nearest


class Values(np.ndarray[Any, Any]):
    """An array that acts like a number: `x += y` rebinds x, and a layer that has been read stays as read."""

    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return item.copy() if self.flags.writeable and isinstance(index, int | np.integer) else item

    def __setitem__(self, index: Any, value: Any) -> None:
        self.view(np.ndarray)[index] = value

    def __array_wrap__(self, result: Any, *_: Any) -> Any:
        return result.view(Values) if result.ndim else result[()]


for operation in "add", "sub", "mul", "truediv", "and", "or":
    setattr(Values, f"__i{operation}__", getattr(np.ndarray, f"__{operation}__"))


HINTS = {  # by some words of NumPy's error
    "read-only": " Give tendencies through `change`.",
    "is ambiguous": " Here each value holds many columns, so use `where`, `maximum` or `minimum` from "
    "parsi.schemes in place of `if`, `max` or `min`, and not any() or all().",
    "broadcast": " Give each field its layer, as in air.ta[k], or [0] if it has only one.",
}


def unknown_name(label: str, name: str, known: Collection[str], in_air: Collection[str] = ()) -> str:
    if name in in_air:
        return (
            f"air.{name} has no tendency. If it is a diagnostic of yours, set it as air.{name}[0] = VALUE. "
            f"If another scheme reports it, alter its cause instead: {label} has {', '.join(known)}."
        )
    hint = nearest(name, known) or f" It has {', '.join(known)}."
    return (
        f"{label} has no {name!r}.{hint} A field of your own must be declared in `fields`, and a tracer "
        "that the wind carries must be given to the Simulation as `tracers`."
    )


class Namespace:
    """`air` or `change`. Each attribute is made when it is first asked for."""

    def __init__(
        self, label: str, known: Collection[str], make: Callable[[str], Any], in_air: Collection[str] = ()
    ) -> None:
        vars(self).update(_label=label, _known=known, _make=make, _in_air=in_air)

    def __getattr__(self, name: str) -> Any:
        if name not in self._known:
            raise AttributeError(unknown_name(self._label, name, self._known, self._in_air))
        vars(self)[name] = self._make(name)
        return vars(self)[name]

    def __setattr__(self, name: str, value: Any) -> None:
        getattr(self, name)[...] = value

    def __dir__(self) -> list[str]:
        return list(self._known)


class Call:
    """Afterwards, `changes` holds the tendencies that the scheme gave, and `diagnostics` those it reached."""

    def __init__(
        self,
        scheme: Scheme,
        names: Collection[str],
        read: Callable[[str], Any],
        settable: Collection[str],
        changeable: Mapping[str, int],
        like: Array,
    ) -> None:
        """`read` gives each of the `names` in `air`. `changeable` gives the layers of each name in `change`,
        and `like` is an array with a value for each column."""
        self.scheme, self.read, self.settable, self.like = scheme, read, settable, like
        self.names, self.changeable = [*names, "zeros"], changeable
        self.changes: dict[str, Array] = {}
        self.diagnostics: dict[str, Array] = {}

    def zeros(self, layers: int) -> Array:
        return np.zeros((layers, *self.like.shape), self.like.dtype)

    def in_air(self, name: str) -> Any:
        if name == "zeros":
            return lambda: self.zeros(self.read("layers") + 1).view(Values)
        if not isinstance(value := self.read(name), np.ndarray):
            return value
        if name in self.settable:
            value = self.diagnostics[name] = np.array(value)
        value = value.view(Values)
        value.flags.writeable = name in self.settable
        return value

    def in_change(self, name: str) -> Array:
        return self.changes.setdefault(name, self.zeros(self.changeable[name]))

    def attempt(self) -> None:
        self.changes, self.diagnostics = {}, {}
        air = Namespace("air", self.names, self.in_air)
        with np.errstate(all="ignore"):  # `where` works out both of its values
            self.scheme.tendencies(air, Namespace("change", self.changeable, self.in_change, self.names))

    def not_finite(self) -> list[str]:
        results = {"change": self.changes, "air": self.diagnostics}
        return [
            f"{label}.{name}"
            for label, arrays in results.items()
            for name, values in arrays.items()
            if not np.isfinite(values).all()
        ]

    def run(self) -> None:
        """Raises a RunError that names the scheme and its line if it raises, or gives NaN or infinity."""
        try:
            self.attempt()
        except ParsiError:
            raise
        except Exception as error:
            hint = next((hint for words, hint in HINTS.items() if words in str(error)), "")
            raise RunError(explain_exception(self.scheme, error) + hint) from None
        if names := self.not_finite():
            line = first_bad_line(self.scheme, self.attempt, self.not_finite)
            raise RunError(gave_nan(self.scheme, names[0], line))


def gave_nan(scheme: Scheme, name: str, line: int | None = None) -> str:
    return (
        f"the scheme {name_of(scheme)} gave NaN or infinity for {name} at {place(scheme, line)}. "
        "Look for a division by zero, or a root or logarithm of a negative number."
    )
