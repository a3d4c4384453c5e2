"""Run EpiEstim, back-projection and epyestim on simulated series.

As a script, it runs epyestim in whichever Python has it: counts, generation time, delay, folder.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np


def run_epyestim(counts, generation, delay, folder):
    import pandas as pd
    from epyestim import covid19

    np.random.seed(0)  # noqa: NPY002 (epyestim draws from the global generator)
    for number, daily in enumerate(np.loadtxt(counts).T, 1):
        days = pd.date_range("2024-01-01", periods=daily.size)
        fit = covid19.r_covid(
            pd.Series(daily, days),
            gt_distribution=np.loadtxt(generation),
            delay_distribution=np.loadtxt(delay),
            quantiles=(0.05, 0.5, 0.95),
            auto_cutoff=False,
        )
        bands = fit.reindex(days)[["Q0.05", "Q0.5", "Q0.95"]]
        np.savetxt(Path(folder, f"epyestim-{number}"), bands.to_numpy())


def run_peers(counts, generation, delay, epyestim_python):
    """For each peer that is installed, an array (series, column, day).

    The columns are R's 5%, 50% and 95% points, or back-projection's five smoothings.
    """
    days, numbers = np.arange(counts.shape[1]), range(1, len(counts) + 1)
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        inputs = [str(Path(folder, name)) for name in ("counts", "generation", "delay")]
        for path, values in zip(inputs, (counts.T, generation, delay), strict=True):
            np.savetxt(path, values)

        def read(name):
            return np.array([np.loadtxt(Path(folder, f"{name}-{n}")).T for n in numbers])

        if shutil.which("Rscript"):
            subprocess.run(
                ["Rscript", Path(__file__).with_suffix(".R"), *inputs, folder], check=True
            )
            results["backprojNP"] = read("backprojection")
            # Each estimate belongs at the middle of its window, one mean delay earlier.
            shift = 1 + delay @ np.arange(delay.size)
            results["EpiEstim"] = np.array(
                [
                    [np.interp(days, (starts + ends) / 2 - shift, band) for band in bands]
                    for starts, ends, *bands in read("epiestim")
                ]
            )
        if epyestim_python:
            subprocess.run([epyestim_python, __file__, *inputs, folder], check=True)
            results["epyestim"] = read("epyestim")
    return results


if __name__ == "__main__":
    run_epyestim(*sys.argv[1:])
