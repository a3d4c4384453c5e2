"""A package that embeds epibnp: outbreaks of one disease, which share one removal rate."""

from .gibbs import Result, fit_jointly

__all__ = ["Result", "fit_jointly"]
