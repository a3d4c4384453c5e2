"""Priors on single parameters."""

import dataclasses

from .. import _checks
from .._errors import InputError

# Beyond these, a Gamma density is a point mass or underflows in double precision.
_LEAST_SHAPE, _MOST_SHAPE = 1e-6, 1e12


@dataclasses.dataclass(frozen=True)
class GammaPrior:
    """A Gamma prior, with mean shape / rate. Rate 0 is the improper limit."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        settle(self, "shape", checked_shape("A GammaPrior's shape", self.shape))
        settle(self, "rate", _checks.non_negative("A GammaPrior's rate", self.rate))


def settle(frozen: object, name: str, value: object) -> None:
    """Store the validated form of a field while a frozen dataclass is being made."""
    object.__setattr__(frozen, name, value)


def checked_shape(name: str, value: object) -> float:
    shape = _checks.positive(name, value)
    if not _LEAST_SHAPE <= shape <= _MOST_SHAPE:
        raise InputError(
            f"{name} must be between {_LEAST_SHAPE:g} and {_MOST_SHAPE:g}, not {shape:g}."
        )
    return shape


def require_prior(name: str, value: object) -> None:
    if not (value is None or isinstance(value, GammaPrior)):
        raise InputError(f"{name} must be a GammaPrior(shape, rate) or None, not {value!r}.")
