"""Times as dates."""

import datetime
import math

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats

_DAY_SECONDS = 86_400


def as_dates(origin: datetime.date, times: Floats) -> NDArray[np.datetime64]:
    dates: NDArray[np.datetime64]
    if np.all(times % 1 == 0):
        dates = np.datetime64(origin, "D") + times.astype("timedelta64[D]")
    else:
        dates = np.datetime64(origin, "s") + np.rint(times * _DAY_SECONDS).astype("timedelta64[s]")
    return dates


def time_text(origin: datetime.date | None, time: float, span: float) -> str:
    """The day that holds `time`; without dates, enough digits to place it within `span`."""
    if origin is not None:
        return str(as_dates(origin, np.floor([time]))[0])
    extra_digits = math.floor(math.log10(max(abs(time) / span, 1)))
    return f"{time:.{3 + extra_digits + (extra_digits > 0)}g}"
