"""A posterior in a screenful of text."""

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._checks import Floats
from ..model._periods import removal_rate
from ..model._priors import GammaPrior
from ._calendar import time_text
from ._diagnostics import worst

if TYPE_CHECKING:
    from ._outbreak import OutbreakPosterior

_WIDTH = 88


class _Text(str):
    """Shows as it prints, at a prompt or in a notebook."""

    def __repr__(self) -> str:
        return str(self)


def summarise(posterior: "OutbreakPosterior") -> str:
    lines = [*_heading(posterior), "", *_table(posterior), "", _verdict(posterior)]
    for warning in posterior.warnings:
        lines += ["", textwrap.fill(f"Warning: {warning}", _WIDTH, subsequent_indent="  ")]
    return _Text("\n".join(lines))


def _heading(posterior: "OutbreakPosterior") -> list[str]:
    cases, rate = posterior.cases, posterior.model.rate
    removal = removal_rate(posterior.model.period)
    if isinstance(removal, GammaPrior):
        period = f"its rate has the prior Gamma({removal.shape:.4g}, {removal.rate:.4g})"
    else:
        assert removal is not None
        period = f"known mean {1 / removal:.4g}"
    kind = "at exact times" if cases.counts is None else f"in {cases.counts.size:,} intervals"
    dated = "" if cases.origin is None else f" from {cases.origin}; times are in days"
    return [
        f"Cases   {cases.total:,} {kind}{dated}",
        f"Rate    {type(rate).__name__}, {rate.mean_knots:g} knots expected, "
        f"at most {rate.max_knots}",
        f"Period  exponential; {period}",
    ]


def _table(posterior: "OutbreakPosterior") -> list[str]:
    draws = posterior.draws
    peak_times, peak_rates = posterior._curves.peaks()
    span = float(np.median(draws["mean_period"])) + posterior.cases.end - posterior.cases.start

    def number(value: float) -> str:
        return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"

    def moment(value: float) -> str:
        return time_text(posterior.cases.origin, value, span)

    rows: list[tuple[str, Floats, Callable[[float], str]]] = [
        ("First infection", draws["first_infection"], moment),
        ("Peak of infection", peak_times, moment),
        ("Infection rate at peak", peak_rates, number),
        ("Most infectives on grid", posterior.infectives().draws.max(axis=-1), number),
        ("Mean period", draws["mean_period"], number),
        ("Removal rate", draws["removal_rate"], number),
        ("Knots", draws["knots"], number),
    ]
    lines = [f"{'':24}{'median':>14}   90% interval"]
    for label, values, text in rows:
        low, median, high = np.quantile(values, [0.05, 0.5, 0.95], method="nearest").tolist()
        lines.append(f"{label:24}{text(median):>14}   {text(low)} to {text(high)}")
    return lines


def _verdict(posterior: "OutbreakPosterior") -> str:
    chains, draws = posterior.draws["knots"].shape
    overall = worst(posterior.diagnostics)
    return (
        f"{'Converged' if posterior.converged else 'NOT CONVERGED'}: "
        f"{chains} x {draws:,} draws, largest R-hat {overall.r_hat:.3f}, "
        f"smallest effective sample size {overall.ess:,.0f}."
    )
