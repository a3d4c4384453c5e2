"""What each command does. Each returns its exit code."""

import argparse
import sys
import time
import warnings
from typing import Any

import numpy as np

from .. import datasets
from .._errors import ConvergenceWarning, PriorWarning
from ..cases import Cases
from ..fitting import fit
from ..model._outbreak import Outbreak
from ..model._periods import Exponential
from ..model._rates import Spline
from ..reading._read import interpret
from ..results._calendar import as_dates
from ..results._posterior import Posterior
from . import arguments, output

NOT_CONVERGED = 3
_NO_PLOTS = 'No plots were drawn. For those, run: pip install "epibnp[plot]"'


def run_demo(given: argparse.Namespace) -> int:
    output.check_folder(given.out, ("sars.png",), overwrite=True)
    cases = datasets.load("sars_hong_kong_2003")
    # The mean incubation period is from Leung et al. (2004).
    model = Outbreak(
        rate=Spline(mean_knots=20, max_knots=100), period=Exponential(mean=4.6, uncertainty=0.03)
    )
    print(*cases.notes, "", sep="\n")
    posterior = _timed_fit(cases, model, rng=1, min_ess=1000)
    print(posterior.summary())
    if output.can_plot():
        output.write_files(given.out, {"sars.png": output.picture(posterior.plot())})
        print(f"\nWrote {given.out / 'sars.png'}")
    else:
        print(_NO_PLOTS, file=sys.stderr)
    return 0 if posterior.converged else NOT_CONVERGED


def run_fit(given: argparse.Namespace) -> int:
    model = arguments.model(given)
    if given.out is not None:
        output.check_folder(given.out, output.RESULT_FILES, given.overwrite)
    cases = interpret(given.file, **arguments.reading_options(given)).cases
    notes = [f"Note: {arguments.in_flags(note)}" for note in cases.notes]
    for note in notes:
        print(note, file=sys.stderr)
    seed = int(np.random.default_rng().integers(10**9)) if given.seed is None else given.seed
    settings = ("chains", "min_ess", "max_seconds", "threads", "method")
    posterior = _timed_fit(cases, model, rng=seed, **{key: getattr(given, key) for key in settings})
    summary = f"{arguments.in_flags(posterior.summary())}\n\nSeed: {seed}"
    print(summary)
    if given.out is not None:
        files = output.result_files(posterior, "\n".join([summary, *notes]))
        output.write_files(given.out, files)
        print(f"Wrote {', '.join(files)} in {given.out}")
        if not output.can_plot():
            print(_NO_PLOTS, file=sys.stderr)
    return 0 if posterior.converged else NOT_CONVERGED


def run_inspect(given: argparse.Namespace) -> int:
    understood = interpret(given.file, **arguments.reading_options(given))
    cases = understood.cases
    print(*understood.layout, sep="\n")
    for note in cases.notes:
        print(f"Note: {arguments.in_flags(note)}")
    print(f"\n{cases.total:,} cases")
    if cases.counts is None or cases.edges is None:
        assert cases.times is not None
        print(*cases.times.tolist(), sep="\n")
        return 0
    starts = cases.edges[:-1]
    labels = as_dates(cases.origin, starts) if cases.origin else [f"{x:.12g}" for x in starts]
    for label, count in zip(labels, cases.counts, strict=True):
        print(f"{label}\t{'missing' if np.isnan(count) else int(count)}")
    return 0


def _timed_fit(cases: Cases, model: Outbreak, **settings: Any) -> Posterior:
    started = time.perf_counter()
    with warnings.catch_warnings():
        # The summary repeats them.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", PriorWarning)
        posterior = fit(cases, model, **settings)
    print(f"Sampled for {time.perf_counter() - started:.1f} s.", file=sys.stderr)
    return posterior
