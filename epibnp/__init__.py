"""Infer when infections happened from the times at which cases were removed or fell ill."""

from . import datasets
from ._errors import ConvergenceWarning, InputError, PriorWarning
from .cases import Cases
from .fitting import fit
from .model._outbreak import Outbreak
from .model._periods import Exponential
from .model._priors import GammaPrior
from .model._rates import MartingaleStep, Spline, Step
from .reading import read_cases
from .results._curve import Curve
from .results._posterior import Posterior
from .sampler import Sampler

__version__ = "0.1.0"

__all__ = [
    "Cases",
    "ConvergenceWarning",
    "Curve",
    "Exponential",
    "GammaPrior",
    "InputError",
    "MartingaleStep",
    "Outbreak",
    "Posterior",
    "PriorWarning",
    "Sampler",
    "Spline",
    "Step",
    "datasets",
    "fit",
    "read_cases",
]
