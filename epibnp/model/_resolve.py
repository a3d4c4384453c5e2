"""Check that a model has a posterior on the given cases, and fill in what it left open."""

import dataclasses
import math

import numpy as np

from .._errors import InputError
from ..cases import Cases
from ._outbreak import Outbreak
from ._periods import Exponential, expected_period, removal_rate
from ._priors import GammaPrior
from ._rates import MOST_KNOTS, MartingaleStep, top_prior

MOST_CASES = 10_000_000


def removal_range(cases: Cases) -> tuple[float, float]:
    """The earliest that the first removal can be, and the latest that the last can: T."""
    if cases.times is not None:
        return float(cases.times[0]), float(cases.times[-1])
    assert cases.counts is not None
    assert cases.edges is not None
    occupied = np.flatnonzero(cases.counts > 0)
    return float(cases.edges[occupied[0]]), float(cases.edges[occupied[-1] + 1])


def resolve(cases: Cases, model: Outbreak) -> Outbreak:
    """The model with every None replaced."""
    _check_cases(cases)
    _check_proper(cases, model)
    return _with_defaults(cases, model)


def _check_cases(cases: Cases) -> None:
    # The kernels rely on what the constructors check, and a Cases can be altered after them.
    if cases.times is None:
        Cases.from_counts(np.asarray(cases.counts), edges=np.asarray(cases.edges))
    elif cases.counts is not None or np.any(Cases.from_times(cases.times).times != cases.times):
        raise InputError("These Cases were altered. Make them again with Cases.from_times.")
    if cases.total < 2:
        raise InputError(
            "There is only one case, which says nothing about transmission. "
            "Outbreak needs at least two cases."
        )
    if cases.total > MOST_CASES:
        raise InputError(
            f"There are {cases.total:,} cases, and Outbreak is limited to {MOST_CASES:,} because "
            "it follows each one. Fit a single region or wave."
        )
    if cases.counts is not None and np.isnan(cases.counts).any():
        raise InputError(
            f"counts[{int(np.argmax(np.isnan(cases.counts)))}] is missing (NaN), but Outbreak "
            "assumes that every case was seen. If there were none, write 0. Gaps in reporting "
            "call for a Surveillance model, which this version does not have."
        )
    first, last = removal_range(cases)
    if not (first == last or 1e-100 < last - first < 1e100):
        raise InputError(f"The cases span {last - first:g} time units. Choose a less extreme unit.")


def _with_defaults(cases: Cases, model: Outbreak) -> Outbreak:
    """Each default prior weighs about as much as one observation; docs/priors.md has why."""
    first, last = removal_range(cases)
    period = model.period
    if removal_rate(period) is None:
        period = Exponential(rate=GammaPrior(1, (last - first) / cases.total))
    lead = expected_period(period)
    if first == last and math.isnan(lead):
        prior = removal_rate(period)
        assert isinstance(prior, GammaPrior)
        lead = prior.rate / prior.shape
    height = cases.total / (last - first + (0 if math.isnan(lead) else lead))

    rate = model.rate
    mean_knots = rate.mean_knots or float(np.clip(round(cases.total ** (1 / 3)), 2, 30))
    max_knots = rate.max_knots
    if max_knots is None:
        max_knots = min(max(50, math.ceil(5 * mean_knots)), MOST_KNOTS)
    shape = rate.shape or 1.0
    rate = dataclasses.replace(rate, mean_knots=mean_knots, max_knots=max_knots, shape=shape)
    if isinstance(rate, MartingaleStep):
        rate = dataclasses.replace(rate, first_prior=rate.first_prior or GammaPrior(1, 1 / height))
    else:
        rate = dataclasses.replace(
            rate, hyperprior=rate.hyperprior or GammaPrior(1, height / shape)
        )
    return dataclasses.replace(model, rate=rate, period=period)


def _check_proper(cases: Cases, model: Outbreak) -> None:
    """Refuse flat priors where they leave infinite mass. docs/model.md derives each rule.

    A default prior is too weak to be all that holds a flat one in check, so beside an explicit
    flat prior it counts as Gamma(1, 0).
    """
    first, last = removal_range(cases)
    removal = removal_rate(model.period)
    top = top_prior(model.rate)
    open_removal = removal is None or _is_flat(removal)
    if first == last and open_removal:
        raise InputError(
            "All the times are tied, so they say nothing about the period, and a vague prior on "
            "it gives an improper posterior. Give the period, as in Exponential(mean=5), or a "
            "proper prior on its rate. Times rounded to the day belong in Cases.from_counts."
        )
    if not (_is_flat(removal) or _is_flat(top)):
        return

    top_shape = 1.0 if top is None else top.shape
    removal_shape = removal.shape if isinstance(removal, GammaPrior) else 1.0
    if isinstance(model.rate, MartingaleStep):
        if _is_flat(top) and first == last:
            raise _improper("all the times are tied", "first_prior")
        steepest = (model.rate.shape or 1) + 2 if model.rate.max_knots != 0 else math.inf
        if _is_flat(top) and top_shape >= steepest:
            raise _improper("its shape lets the first height grow without limit", "first_prior")
        if not (top is None or _is_flat(top)):
            return
        name, pull = "first_prior", top_shape + (removal_shape if open_removal else -cases.total)
    else:
        if _is_flat(top) and cases.total - 1 <= top_shape:
            raise _improper(f"there are only {cases.total} cases", "hyperprior")
        name, pull = "hyperprior", removal_shape - top_shape if open_removal else -math.inf

    if cases.counts is not None:
        occupied = np.flatnonzero(cases.counts)
        intervals = occupied[-1] - occupied[0] + 1
        if (intervals == 1 and pull >= 1) or (intervals == 2 and pull >= 3):
            where = "on one day, or in one interval" if intervals == 1 else "in two intervals"
            raise _improper(f"all the cases are {where}", f"{name} or the removal rate")


def _is_flat(prior: object) -> bool:
    return isinstance(prior, GammaPrior) and prior.rate == 0


def _improper(cause: str, name: str) -> InputError:
    return InputError(
        f"A flat prior (rate 0) on {name} gives an improper posterior here, because {cause}. "
        "Give that prior a positive rate, or leave it as None for a weak proper one."
    )
