"""Ctrl-C takes effect at once, and leaves nothing half done."""

import contextlib
import copy
import dataclasses
import os
import signal
import sys
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_equal

import epibnp
from epibnp._cli.main import main
from epibnp._mcmc.chain import Chain

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")

MOST_SECONDS = 2
CROWDED = epibnp.Outbreak(
    period=epibnp.Gamma(mean=5, sd=2), rate=epibnp.MassAction(population=200_000)
)
RENEWAL = epibnp.Surveillance(
    delay=epibnp.Gamma(mean=5, sd=2, uncertainty=0.1), generation_time=CROWDED.period
)


def wave(size):
    shape = np.exp(-(((np.arange(30) - 15) / 6) ** 2))
    return epibnp.Cases.from_counts(np.round(size * shape / shape.sum()))


@contextlib.contextmanager
def ctrl_c(delay=0.1):
    """Sends the signal once a chain has been running for `delay`, and times the response."""
    sent, first = [], threading.Lock()

    def send():
        sent.append(time.monotonic())
        os.kill(os.getpid(), signal.SIGINT)

    def timed(method):
        def run(chain, iterations):
            if first.acquire(blocking=False):
                timer.start()
            method(chain, iterations)

        return run

    timer = threading.Timer(delay, send)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.MonkeyPatch.context() as patch:
            for name in ("warm_up", "sample"):
                patch.setattr(Chain, name, timed(getattr(Chain, name)))
            yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert time.monotonic() - sent[0] < MOST_SECONDS
    assert not [each for each in threading.enumerate() if each.name.startswith("epibnp")]


@pytest.mark.parametrize(
    "call",
    [
        lambda cases, model: epibnp.fit(cases, model, min_ess=10**5, threads=2),
        lambda cases, model: epibnp.fit_many(
            dict.fromkeys(range(50), cases), model, min_ess=10**5, threads=2
        ),
        lambda cases, model: epibnp.Sampler(cases, model).step(10**9),
    ],
    ids=["fit", "fit_many", "step"],
)
@pytest.mark.parametrize(
    ("size", "model"), [(5000, epibnp.Outbreak()), (98_000, CROWDED)], ids=["plain", "crowded"]
)
def test_ctrl_c_stops_a_run_that_would_take_hours(call, size, model):
    with ctrl_c(), pytest.raises(KeyboardInterrupt):
        call(wave(size), model)


def test_ctrl_c_stops_the_command_inside_a_long_iteration(tmp_path):
    path = tmp_path / "cases.csv"
    rows = (f"{day},{count:.0f}" for day, count in enumerate(wave(98_000).counts))
    path.write_text("\n".join(["day,cases", *rows]))
    with ctrl_c():
        assert main(["fit", str(path), "--period-mean", "5", "--population", "200000"]) == 130


@pytest.mark.parametrize(
    ("cases", "model"),
    [
        (wave(98_000), CROWDED),
        (wave(3_000_000), epibnp.Outbreak(period=CROWDED.period)),
        (
            epibnp.Cases.from_counts(np.full(15_000, 100)),
            dataclasses.replace(RENEWAL, faults=False),
        ),
    ],
    ids=["crowded", "millions", "decades"],
)
def test_an_iteration_that_is_cut_short_is_undone(cases, model):
    sampler = epibnp.Sampler(cases, model, rng=1)
    before = sampler._chain.snapshot()
    with ctrl_c(delay=0.003), pytest.raises(KeyboardInterrupt):
        sampler.step()
    assert_equal(sampler._chain.snapshot(), before)


@pytest.mark.parametrize("method", ["warm_up", "step"])
@pytest.mark.parametrize(
    "model", [epibnp.Outbreak(), CROWDED, epibnp.Surveillance(delay=CROWDED.period), RENEWAL]
)
def test_an_interrupted_sampler_carries_on_as_an_unbroken_one(model, method):
    broken = epibnp.Sampler(wave(1500), model, rng=1)
    unbroken = copy.deepcopy(broken)
    with ctrl_c(), pytest.raises(KeyboardInterrupt):
        getattr(broken, method)(10**9)
    made = broken._chain.warmed + broken._chain.recorded
    getattr(broken, method)(12)
    getattr(unbroken, method)(made + 12)
    assert_equal(broken._chain.snapshot(), unbroken._chain.snapshot())
