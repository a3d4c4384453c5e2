"""Priors on the infection rate h(t)."""

import dataclasses

from .. import _checks
from .._errors import InputError
from ._priors import GammaPrior, checked_shape, require_prior, settle

MOST_KNOTS = 1000


@dataclasses.dataclass(frozen=True, kw_only=True)
class _KnotPrior:
    mean_knots: float | None = None
    max_knots: int | None = None
    shape: float | None = None

    def __post_init__(self) -> None:
        if self.max_knots is not None:
            settle(self, "max_knots", _checks.whole("max_knots", self.max_knots, 0, MOST_KNOTS))
        if self.mean_knots is not None:
            settle(self, "mean_knots", _checks.positive("mean_knots", self.mean_knots))
            if self.mean_knots > MOST_KNOTS:
                raise InputError(
                    f"mean_knots is limited to {MOST_KNOTS:,}, but is {self.mean_knots:g}."
                )
        if self.shape is not None:
            settle(self, "shape", checked_shape("shape", self.shape))


@dataclasses.dataclass(frozen=True, kw_only=True)
class _IndependentCoefficients(_KnotPrior):
    hyperprior: GammaPrior | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_prior("hyperprior", self.hyperprior)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Step(_IndependentCoefficients):
    """A step function with independent heights. Settings left as None are chosen from the data.

    Args:
        mean_knots: The number of knots is Poisson with this mean...
        max_knots: ...cut off here.
        shape: Heights are Gamma(shape, mu).
        hyperprior: The prior on mu.
    """


@dataclasses.dataclass(frozen=True, kw_only=True)
class Spline(_IndependentCoefficients):
    """A quadratic B-spline that is 0 at the first infection and at the last removal.

    Its settings are those of `Step`, with the spline's coefficients for heights.
    """


@dataclasses.dataclass(frozen=True, kw_only=True)
class MartingaleStep(_KnotPrior):
    """A step function whose every height is expected to equal the one before.

    Args:
        mean_knots, max_knots: As for `Step`.
        shape: Each height is the last one times a Gamma(shape, shape) factor.
        first_prior: The prior on the first height.
    """

    first_prior: GammaPrior | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_prior("first_prior", self.first_prior)


Rate = Step | MartingaleStep | Spline


def top_prior(rate: Rate) -> GammaPrior | None:
    """The prior that sets the curve's overall height."""
    return rate.first_prior if isinstance(rate, MartingaleStep) else rate.hyperprior
