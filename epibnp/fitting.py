"""Run several chains until they agree."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping
from typing import Any, Literal

from numpy.typing import ArrayLike

from ._checks import RngLike
from ._mcmc.engine import warn_caller
from ._running.checkpoint import Checkpoint
from ._running.quiet import fit_quietly
from ._running.settings import Settings
from ._running.status import FitStatus
from .cases import Cases
from .model._outbreak import Outbreak
from .model._surveillance import Surveillance
from .results._diagnostics import DEFAULT_MIN_ESS
from .results._posterior import Posterior


def fit(
    cases: Cases | Mapping[str, Cases],
    model: Outbreak | Surveillance | None = None,
    *,
    chains: int = 4,
    min_ess: float = DEFAULT_MIN_ESS,
    max_seconds: float | None = None,
    max_iterations: int | None = None,
    rng: RngLike = None,
    method: Literal["auto", "paper"] = "auto",
    grid: ArrayLike | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    callback: Callable[[FitStatus], object] | None = None,
    start: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_seconds: float = 30,
) -> Posterior:
    """Fit a model to cases, and return its posterior.

    It runs several Markov chains until they agree, and warns if it has to stop
    sooner. Ctrl-C stops it, usually within a second.

    Parameters
    ----------
    cases : Cases or mapping of str to Cases
        The data. For a model with signals, each signal's data by its name.
    model : Outbreak or Surveillance, optional
        `Outbreak` is for one finished outbreak, and `Surveillance` for noisy
        counts of an epidemic that may be under way. The default,
        ``Outbreak()``, has no period, so its timing is unreliable.
    chains : int, default 4
        How many chains to run, from dispersed starts. At most 256.
    min_ess : float, default 400
        The effective sample size to reach, at most 100,000. Raise it for
        smoother bands.
    max_seconds : float, optional
        Stop after about this long. By default there is no limit.
    max_iterations : int, optional
        The most that each chain runs, warm-up included. By default at least
        20,000, and more for small data or a large `min_ess`.
    rng : int or numpy.random.Generator, optional
        A seed, or anything else that `numpy.random.default_rng` takes. By
        default a new seed is drawn, and kept in `Posterior.seed`.
    method : {"auto", "paper"}, default "auto"
        "auto" is the fastest sampler. "paper" uses the slower moves of Knock
        and Kypraios, and is only for `Outbreak`. The posterior is the same.
    grid : array_like, optional
        Up to 10,000 rising times, at which curves are given by default. An
        `Outbreak` counts its infectives only at these. The default covers the
        epidemic.
    threads : int, optional
        How many chains run at once. By default all of them, up to the number of
        processors.
    progress : bool, optional
        Whether to show a bar. By default, on a terminal or in a notebook.
    callback : callable, optional
        Called with a `FitStatus` a few times a second, in the caller's thread.
        If it returns True, the fit stops and gives the draws so far.
    start : state or list of states, optional
        A `Sampler.state` for every chain to start from, or one for each. R-hat
        says less about chains that start together.
    checkpoint : str or path, optional
        A file in which to keep the chains. If the fit is cut short, make the
        same call again. It resumes, and ends with the draws of an unbroken run.
        The file stays until you delete it.
    checkpoint_seconds : float, default 30
        The time between checkpoints.

    Returns
    -------
    Posterior
        The draws, with methods for curves, summaries and plots.

    Raises
    ------
    InputError
        The model does not suit the cases, or a setting is bad.

    Warns
    -----
    ConvergenceWarning
        The run stopped before the chains agreed, or is going to be very long.
    PriorWarning
        An assumption is deciding part of the result.
    ReportingWarning
        The result depends on counts that were taken for faults of reporting.

    See Also
    --------
    fit_many : Fit several series at once.
    Sampler : Drive one chain yourself.

    Notes
    -----
    A fit has converged when every rank-normalised R-hat is at most 1.01, every
    bulk effective sample size reaches `min_ess`, and those of the 5% and 95%
    quantiles reach half of that. It checks each scalar that varies, and the
    infection rate at about 25 times across the cases. Under `Renewal` it checks
    R(t) too.

    On one version and platform, a seed gives the same draws on any number of
    threads, unless `max_seconds` or the callback ends the run.

    Examples
    --------
    A finished outbreak, with 2 days on average from infection to onset:

    >>> import epibnp
    >>> cases = epibnp.datasets.load("flu_school_2009")
    >>> model = epibnp.Outbreak(period=epibnp.Exponential(mean=2))
    >>> posterior = epibnp.fit(cases, model, rng=1)
    >>> posterior.converged
    True
    >>> ax = posterior.infection_rate().plot()

    R(t) from the daily counts of a growing epidemic:

    >>> counts = [21, 30, 28, 41, 44, 58, 66, 79, 83, 104, 118, 141, 150, 187]
    >>> cases = epibnp.Cases.from_counts(counts, start="2024-01-01")
    >>> model = epibnp.Surveillance(
    ...     delay=epibnp.Gamma(mean=4, sd=2),
    ...     generation_time=epibnp.Gamma(mean=3, sd=1.5),
    ... )
    >>> posterior = epibnp.fit(cases, model, rng=1)
    >>> table = posterior.reproduction_number().to_frame()
    """
    posterior, doubts = fit_quietly(
        cases,
        model,
        Settings.checked(chains, min_ess, max_seconds, max_iterations, threads),
        rng=rng,
        method=method,
        grid=grid,
        progress=progress,
        callback=callback,
        start=start,
        checkpoint=None if checkpoint is None else Checkpoint(checkpoint, checkpoint_seconds),
        forewarn=functools.partial(warn_caller, depth=2),
    )
    warn_caller(doubts)
    return posterior
