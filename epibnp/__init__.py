"""Infer when infections happened from the times at which cases were removed or fell ill."""

from ._errors import ConvergenceWarning, InputError, PriorWarning
from .cases import Cases

__all__ = ["Cases", "ConvergenceWarning", "InputError", "PriorWarning"]
