"""The longest that Ctrl-C takes to stop each model at its size limit.

Each fit is started several times, and gets the signal after a different wait, so that both set-up
and sampling are caught.
"""

import argparse
import fnmatch
import signal
import threading
import time
import warnings

import numpy as np
from scores import print_header, print_row

import epibnp
from epibnp import Cases, Gamma, Outbreak, Surveillance

PERIOD = Gamma(mean=5, sd=2)


def wave(size: int) -> Cases:
    shape = np.exp(-(((np.arange(60) - 30) / 10) ** 2))
    return Cases.from_counts(np.floor(size * shape / shape.sum()))


def exact_times(size: int) -> Cases:
    return Cases.from_times(np.random.default_rng(1).normal(30, 7, size))


def seasons(days: int) -> Cases:
    means = 300 * np.exp(np.sin(np.arange(days) / 40))
    return Cases.from_counts(np.random.default_rng(1).poisson(means), start="1950-01-02")


def mass_action(contact=None, **extras):
    return Outbreak(period=PERIOD, rate=epibnp.MassAction(200_000, contact), **extras)


def households():
    cases, sizes = exact_times(100_000), [200] * 100_000
    labels = np.arange(100_000) // 100
    homes = epibnp.Households(200_000, labels=labels, times=cases.times, sizes=sizes)
    return cases, mass_action(households=homes)


def signals():
    names = [f"signal {number}" for number in range(100)]
    settings = {name: epibnp.Signal(delay=PERIOD, faults=False) for name in names}
    return dict.fromkeys(names, seasons(1000)), Surveillance(
        generation_time=PERIOD, signals=settings
    )


def renewal(days: int, delay: Gamma):
    """A table for the generation time, this short, keeps the steps to a day."""
    return seasons(days), Surveillance(delay=delay, generation_time=[0, 0.4, 0.4, 0.2])


WORKS = {
    "`Outbreak`: 10,000,000 counted cases": lambda: (wave(10**7), Outbreak(period=PERIOD)),
    "`Outbreak`: 10,000,000 exact times": lambda: (exact_times(10**7), Outbreak(period=PERIOD)),
    "Mass action: 100,000 cases": lambda: (wave(10**5), mass_action()),
    "The same, semi-parametric": lambda: (wave(10**5), mass_action(epibnp.Spline())),
    "The same, with latency": lambda: (wave(10**5), mass_action(latent=PERIOD)),
    "The same, in households of 100 cases": households,
    "`Surveillance`: 20,000 steps": lambda: renewal(19_950, PERIOD),
    "The same, with a delay that spans 500": lambda: renewal(19_400, Gamma(mean=150, sd=60)),
    "The same, with a spline": lambda: (seasons(19_950), Surveillance(delay=Gamma(mean=3, sd=1))),
    "`Surveillance`: 100 signals of 1,000 days": signals,
}


def response(data, model, wait: float) -> float:
    """The wait is taken from the clock, since a busy thread may keep the timer's from running."""
    threading.Timer(wait, signal.raise_signal, [signal.SIGINT]).start()
    due = time.monotonic() + wait
    try:
        epibnp.fit(data, model, rng=1, threads=2, min_ess=2000, progress=False)
        time.sleep(wait)
    except KeyboardInterrupt:
        pass
    return time.monotonic() - due


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="*", help="a pattern for the labels, like '*steps*'")
    parser.add_argument("--waits", nargs="+", type=float, default=[1, 4, 11], help="in seconds")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGINT, signal.default_int_handler)
    print_header("Work", "Seconds to stop")
    for label in fnmatch.filter(WORKS, given.only):
        data, model = WORKS[label]()
        print_row(label, ", ".join(f"{response(data, model, wait):.1f}" for wait in given.waits))


if __name__ == "__main__":
    main()
