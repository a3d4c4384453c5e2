"""The commands other than `fit`. Each returns its exit code."""

import argparse

import numpy as np

from .. import datasets
from .._errors import InputError
from .._report import pictures
from .._report.page import write_report
from .._storage.posteriors import load
from ..cases import Cases
from ..fitting import fit
from ..model._outbreak import Outbreak
from ..model._periods import Exponential
from ..model._rates import Spline
from ..reading._read import interpret
from ..reading._split import read_groups
from ..results._calendar import as_dates
from . import arguments, folder
from .advice import in_flags
from .fitting import NOT_CONVERGED, quiet, say, timed


def run_demo(given: argparse.Namespace) -> int:
    folder.check_folder(given.out, ("sars.png",), overwrite=True)
    cases = datasets.load("sars_hong_kong_2003")
    # The mean incubation period is from Leung et al. (2004).
    model = Outbreak(
        rate=Spline(mean_knots=20, max_knots=100), period=Exponential(mean=4.6, uncertainty=0.03)
    )
    print(*cases.notes, "", sep="\n")
    with quiet(), timed(f"{cases.total:,} cases"):
        posterior = fit(cases, model, rng=1, min_ess=1000)
    print(posterior.summary())
    if pictures.can_plot():
        with folder.staged(given.out, ("sars.png",), overwrite=True) as staging:
            (staging / "sars.png").write_bytes(pictures.png(posterior.plot()))
        print(f"\nWrote {given.out / 'sars.png'}")
    else:
        say(pictures.NO_PLOTS)
    return 0 if posterior.converged else NOT_CONVERGED


def run_report(given: argparse.Namespace) -> int:
    posterior = load(given.file)
    with quiet():
        write_report(posterior, given.out, title=given.title, overwrite=given.overwrite)
    print(f"Wrote {given.out}")
    return 0 if posterior.converged else NOT_CONVERGED


def run_inspect(given: argparse.Namespace) -> int:
    options = arguments.reading_options(given)
    if given.by is None:
        understood = interpret(given.file, **options)
        _print_reading(understood.layout, understood.cases.notes)
        print(f"\n{understood.cases.total:,} cases")
        _print_series(understood.cases)
        return 0
    groups = read_groups(given.file, given.by, **options)
    _print_reading(groups.layout, groups.notes)
    for name, cases in groups.series.items():
        if isinstance(cases, InputError):
            print(f"\n{name!r} cannot be read. {in_flags(str(cases))}")
            continue
        print(f"\n{name!r}: {cases.total:,} cases")
        _print_reading((), tuple(note for note in cases.notes if note not in groups.notes))
        _print_series(cases)
    return 0


def _print_reading(layout: tuple[str, ...], notes: tuple[str, ...]) -> None:
    for line in (*layout, *(f"Note: {in_flags(note)}" for note in notes)):
        print(line)


def _print_series(cases: Cases) -> None:
    if cases.counts is None or cases.edges is None:
        assert cases.times is not None
        print(*cases.times.tolist(), sep="\n")
        return
    starts = cases.edges[:-1]
    labels = as_dates(cases.origin, starts) if cases.origin else [f"{x:.12g}" for x in starts]
    for label, count in zip(labels, cases.counts, strict=True):
        print(f"{label}\t{'missing' if np.isnan(count) else int(count)}")
