"""Fit SARS with an installed epibnp, and fail unless the answer is right.

It needs only the required dependencies.
"""

import platform
import shutil
import subprocess
import sys
import sysconfig
import warnings
from importlib import metadata
from pathlib import Path

import numpy as np

import epibnp


def check_installation():
    package = Path(epibnp.__file__).resolve().parent
    assert package.parent == Path(sysconfig.get_path("platlib")).resolve(), package
    assert (package / "py.typed").exists()
    assert (package / "_core.pyi").exists()
    command = shutil.which("epibnp", path=sysconfig.get_path("scripts"))
    assert epibnp.__version__ in subprocess.check_output([command, "--version"], text=True)
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        assert not sys._is_gil_enabled(), "an extension module turned the GIL back on"


def check_sars():
    cases = epibnp.datasets.load("sars_hong_kong_2003")
    model = epibnp.Outbreak(
        rate=epibnp.Spline(mean_knots=20, max_knots=100),
        period=epibnp.Exponential(mean=4.6, uncertainty=0.03),
    )
    posterior = epibnp.fit(cases, model, rng=1)
    assert posterior.converged
    assert f"{cases.total:,}" in str(posterior.summary())

    # Given the cases, the area under the rate has their number as its mean and its variance.
    days = np.arange(-60, cases.edges[-1], 0.25)
    area = 0.25 * posterior.infection_rate(days).mean().sum()
    assert abs(area - cases.total) < np.sqrt(cases.total), area

    # The super-spreading events at the Prince of Wales Hospital and Amoy Gardens.
    curve = posterior.rate_per_infective()
    median = curve.quantile(0.5)
    level = median[(curve.times >= 45) & (curve.times <= 80)].mean()
    for event in (20, 37):
        assert median[np.abs(curve.times - event) <= 2].max() > 3 * level, event


if __name__ == "__main__":
    warnings.simplefilter("error")
    check_installation()
    check_sars()
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scipy"))
    print(f"Fitted SARS on Python {platform.python_version()}, {versions}.")
