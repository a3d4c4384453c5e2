"""Figures. matplotlib is imported only when one is drawn."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._errors import import_extra
from ..cases import Cases
from ._calendar import as_dates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ._curve import Curve
    from ._posterior import Posterior

_LINE, _BARS, _CONTRAST = "#0b5cad", "#cfcfcf", "#c2410c"


def _subplots(rows: int, height: float) -> tuple["Figure", list["Axes"]]:
    figure, axes = import_extra("matplotlib.pyplot", "plot").subplots(
        rows, sharex=True, squeeze=False, figsize=(8, height), layout="constrained"
    )
    return figure, list(axes[:, 0])


def _positions(cases: Cases, times: Floats) -> NDArray[Any]:
    return times if cases.origin is None else as_dates(cases.origin, times)


def _removal_rate_histogram(cases: Cases) -> tuple[Floats, Floats]:
    counts, edges = cases.counts, cases.edges
    if counts is None or edges is None:
        assert cases.times is not None
        bins = int(np.clip(2 * cases.total**0.5, 5, 100))
        whole_counts, edges = np.histogram(cases.times, bins)
        counts = whole_counts.astype(np.float64)
    return counts / np.diff(edges), edges


def plot_curve(curve: "Curve", cases: Cases, ax: "Axes | None", legend: bool = True) -> "Axes":
    """The cases share the curve's axis if it is in their unit, and otherwise get their own."""
    ax = ax or _subplots(1, 3.6)[1][0]
    unit = "day" if cases.origin else "unit time"
    order = np.argsort(curve.times)
    x = _positions(cases, curve.times[order])
    low, median, high = curve.quantile([0.05, 0.5, 0.95])[:, order]

    behind = ax if curve.name == "Infection rate" else ax.twinx()
    heights, edges = _removal_rate_histogram(cases)
    bars = behind.stairs(
        heights, _positions(cases, edges), fill=True, color=_BARS, label=f"Cases per {unit}"
    )
    if behind is not ax:
        behind.set_ylabel(f"Cases per {unit}", color="0.4")
        behind.tick_params(axis="y", colors="0.4")
        behind.spines["top"].set_visible(False)
        ax.set_zorder(behind.get_zorder() + 1)
        ax.patch.set_visible(False)
    band = ax.fill_between(x, low, high, color=_LINE, alpha=0.28, linewidth=0, label="5-95%")
    (line,) = ax.plot(x, median, color=_LINE, label="Median")

    ax.set_ylabel(curve.name)
    ax.set_ylim(bottom=0)
    ax.spines["top"].set_visible(False)
    if cases.origin is None:
        ax.set_xlabel("Time")
    else:
        dates = import_extra("matplotlib.dates", "plot")
        locator = dates.AutoDateLocator()
        ax.xaxis.set_major_locator(locator)
        offsets = ["", "%Y", "%Y", "%Y-%b-%d", "%Y-%b-%d", "%Y-%b-%d %H:%M"]
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, offset_formats=offsets))
    if legend:
        ax.legend(handles=[line, band, bars], frameon=False)
    return ax


def plot_overview(posterior: "Posterior") -> "Figure":
    curves = [posterior.infection_rate(), posterior.rate_per_infective(), posterior.infectives()]
    figure, axes = _subplots(len(curves), 8)
    for curve, ax in zip(curves, axes, strict=True):
        plot_curve(curve, posterior.cases, ax, legend=ax is axes[0])
        if ax is not axes[-1]:
            ax.set_xlabel("")
    if not posterior.converged:
        figure.suptitle("Not converged", color=_CONTRAST)
    return figure


def plot_traces(posterior: "Posterior") -> "Figure":
    rate = posterior.infection_rate()
    traces = {
        "Removal rate": posterior.draws["removal_rate"],
        "Knots": posterior.draws["knots"],
        "First infection": posterior.draws["first_infection"],
        "Infection rate at peak": rate.draws[..., rate.mean().argmax()],
    }
    figure, axes = _subplots(len(traces), 8)
    for (label, draws), ax in zip(traces.items(), axes, strict=True):
        for number, chain in enumerate(draws, 1):
            ax.plot(chain, linewidth=0.5, alpha=0.7, label=f"Chain {number}")
        ax.set_ylabel(label)
    axes[-1].set_xlabel("Draw")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=8)
    return figure


def plot_knot_count(posterior: "Posterior", ax: "Axes | None") -> "Axes":
    from scipy.special import gammaln, softmax

    ax = ax or _subplots(1, 3.6)[1][0]
    rate, knots = posterior.model.rate, posterior.draws["knots"].ravel()
    assert rate.max_knots is not None
    assert rate.mean_knots is not None
    counts = np.arange(rate.max_knots + 1)
    prior = softmax(counts * np.log(rate.mean_knots) - gammaln(counts + 1))
    shares = np.bincount(knots, minlength=counts.size) / knots.size
    shown = counts <= counts[(prior > 1e-4) | (shares > 0)].max() + 1
    ax.bar(counts[shown], shares[shown], color=_LINE, alpha=0.6, label="Posterior")
    ax.plot(counts[shown], prior[shown], "o-", color=_CONTRAST, markersize=3, label="Prior")
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Number of knots", ylabel="Probability")
    ax.legend(frameon=False)
    return ax
