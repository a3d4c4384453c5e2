"""A posterior in ArviZ's form."""

from typing import Any

from .. import __version__
from .._errors import import_extra
from ._posterior import Posterior


def to_arviz(posterior: Posterior) -> Any:
    """An `InferenceData` under ArviZ 0.x, and an `xarray.DataTree` under 1.x."""
    arviz = import_extra("arviz", "arviz")
    cases, rate = posterior.cases, posterior.infection_rate()
    draws = {name: values.copy() for name, values in posterior.draws.items()}
    draws["infection_rate"] = rate.draws
    coords = {"time": rate.times.copy()}
    if cases.times is not None:
        observed = {"times": cases.times.copy()}
    else:
        assert cases.counts is not None
        assert cases.edges is not None
        observed = {"counts": cases.counts.copy()}
        coords["interval_start"] = cases.edges[:-1].copy()
    dims = {"infection_rate": ["time"], "times": ["case"], "counts": ["interval_start"]}
    groups = {"posterior": draws, "observed_data": observed}
    if arviz.__version__.startswith("0."):
        data = arviz.from_dict(**groups, coords=coords, dims=dims)
    else:
        data = arviz.from_dict(groups, sample_dims=["chain", "draw"], coords=coords, dims=dims)
    attributes = data["posterior"].attrs
    attributes.update(inference_library="epibnp", inference_library_version=__version__)
    if cases.origin is not None:
        attributes["origin"] = cases.origin.isoformat()
    return data
