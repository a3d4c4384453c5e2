"""A posterior against the truth of a simulation, and tables of the results."""

import numpy as np

import epibnp


def curve_scores(posterior: epibnp.Posterior, truth: epibnp.Simulation) -> dict[str, float]:
    """At the grid times that span the middle 98% of the infections.

    Error is the median's absolute error over the true rate, both summed. Coverage is the share of
    times inside the 90% band. Roughness is the sum of the median's absolute second
    differences, over its peak: it compares fits on one grid.
    """
    first, last = np.quantile(truth.infection_times, [0.01, 0.99])
    inside = (posterior.grid >= first) & (posterior.grid <= last)
    times = posterior.grid[inside]
    rates, infectives = truth.infection_rate(times), truth.infectives(times)
    low, median, high = posterior.infection_rate(times).quantile([0.05, 0.5, 0.95])
    fewest, most = posterior.infectives().quantile([0.05, 0.95])[:, inside]
    return {
        "error": np.abs(median - rates).sum() / rates.sum(),
        "coverage": np.mean((low <= rates) & (rates <= high)),
        "infectives coverage": np.mean((fewest <= infectives) & (infectives <= most)),
        "roughness": np.abs(np.diff(median, 2)).sum() / median.max(),
    }


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
