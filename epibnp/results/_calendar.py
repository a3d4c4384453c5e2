"""Times as dates."""

import datetime
import math

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats

_DAY_SECONDS = 86_400


def as_dates(origin: datetime.date, times: Floats) -> NDArray[np.datetime64]:
    unit, per_day = ("D", 1) if np.all(times % 1 == 0) else ("s", _DAY_SECONDS)
    steps = np.rint(times * per_day).astype(f"timedelta64[{unit}]")
    return np.asarray(np.datetime64(origin) + steps)


def time_text(origin: datetime.date | None, time: float, span: float) -> str:
    """The day that holds `time`; without dates, enough digits to place it within `span`."""
    if origin is not None:
        return str(as_dates(origin, np.floor([time]))[0])
    extra_digits = math.floor(math.log10(max(abs(time) / span, 1)))
    return f"{time:.{3 + extra_digits + (extra_digits > 0)}g}"
