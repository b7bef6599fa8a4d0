"""Named unknowns, with their transforms, bounds and priors."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from critangle.core.arrays import Array


@dataclass(frozen=True)
class Transform:
    """An increasing map from a value to the variable that the solver moves, and its inverse."""

    forward: Callable[[Any], Any]
    inverse: Callable[[Any], Any]


def _identity(value: Any) -> Any:
    return value


def _log(value: Any) -> Any:
    """The logarithm, with a lower bound of zero or less taken as no bound."""
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(value, 0))


LINEAR = Transform(_identity, _identity)
LOG = Transform(_log, np.exp)


@dataclass(frozen=True)
class Parameter:
    """One unknown.

    Attributes
    ----------
    name : str
        Unique among the unknowns of a fit.
    value : float
        The starting value, and the centre of the prior.
    transform : Transform
        `LOG` for a positive quantity whose errors are relative.
    lower, upper : float
        Bounds on the value.
    prior_sd : float
        Standard deviation of a Gaussian prior on the transformed variable; infinite for none.
    max_step : float
        The longest step of the transformed variable in one iteration.
    fixed : bool
        Whether it is known, and so never moved.
    """

    name: str
    value: float
    transform: Transform = LINEAR
    lower: float = -math.inf
    upper: float = math.inf
    prior_sd: float = math.inf
    max_step: float = math.inf
    fixed: bool = False


class Parameters:
    """The unknowns of a fit, in order. A vector `x` holds their transformed values.

    `start`, `lower`, `upper`, `prior_sd`, `max_step` and `fixed` are arrays in the order of `x`.
    """

    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self._parameters = tuple(parameters)
        self.names = tuple(each.name for each in self)
        self._index = {name: index for index, name in enumerate(self.names)}
        if len(self._index) < len(self.names):
            raise ValueError("two parameters share a name")
        self._by_transform = {
            transform: np.flatnonzero([each.transform is transform for each in self])
            for transform in dict.fromkeys(each.transform for each in self)
        }
        self.fixed = np.array([each.fixed for each in self], bool)
        self.start = self.transformed(np.array([each.value for each in self], float))
        lower = self.transformed(np.array([each.lower for each in self], float))
        upper = self.transformed(np.array([each.upper for each in self], float))
        self.lower = np.where(self.fixed, self.start, lower)
        self.upper = np.where(self.fixed, self.start, upper)
        self.prior_sd = np.array([each.prior_sd for each in self], float)
        self.max_step = np.array([each.max_step for each in self], float)

    def __len__(self) -> int:
        return len(self._parameters)

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self._parameters)

    def __contains__(self, name: str) -> bool:
        return name in self._index

    def __getitem__(self, name: str) -> Parameter:
        return self._parameters[self._index[name]]

    def index(self, name: str) -> int:
        return self._index[name]

    def free(self, names: Iterable[str] | None = None) -> Array:
        """The places in `x` of those of the named unknowns (by default all) that are not fixed."""
        places = range(len(self)) if names is None else sorted({self._index[n] for n in names})
        return np.array([place for place in places if not self.fixed[place]], int)

    def transformed(self, values: Array) -> Array:
        """The vector `x` of an array of values."""
        x = np.empty(np.shape(values))
        for transform, places in self._by_transform.items():
            x[..., places] = transform.forward(values[..., places])
        return x

    def values(self, x: Array) -> Array:
        """The values of a vector `x`, as an array."""
        values = np.empty(np.shape(x))
        for transform, places in self._by_transform.items():
            values[..., places] = transform.inverse(x[..., places])
        return values

    def named(self, x: Array) -> dict[str, float]:
        """The values of a vector `x`, by name."""
        return dict(zip(self.names, self.values(x).tolist(), strict=True))

    def vector(self, values: Mapping[str, float], x: Array | None = None) -> Array:
        """The vector `x`, by default the start, with some values replaced and within bounds."""
        x = (self.start if x is None else x).copy()
        for name, value in values.items():
            x[self._index[name]] = self[name].transform.forward(value)
        return self.bounded(x)

    def bounded(self, x: Array) -> Array:
        """The nearest vector within the bounds. Fixed unknowns take their own values."""
        return np.clip(x, self.lower, self.upper)

    def on_bounds(self, x: Array) -> list[str]:
        """The names of the free unknowns that lie on a bound."""
        touching = ~self.fixed & (np.minimum(x - self.lower, self.upper - x) < 1e-9)
        return [self.names[place] for place in np.flatnonzero(touching)]

    def prior_residual(self, x: Array) -> Array:
        """The departures from the priors' centres, in prior deviations."""
        return (x - self.start) / self.prior_sd
