"""What a host package relies on: callbacks, states, periods, pickles, threads and memory."""

import copy
import dataclasses
import gc
import math
import os
import pickle
import runpy
import shutil
import subprocess
import sys
import threading
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from families import (
    COUNTS,
    ENGINES,
    EXAMPLES,
    PERIOD,
    TIMES,
    assert_same_arrays,
    assert_same_posterior,
    each_model,
    flattened,
)
from support import REFERENCES, build, discrepancies, mean_and_error

import epibnp
from epibnp import ConvergenceWarning, Exponential, Gamma, InputError, Outbreak, Sampler

pytestmark = pytest.mark.filterwarnings("ignore::epibnp.ConvergenceWarning")
OUTBREAKS = {name: each for name, each in EXAMPLES.items() if isinstance(each.model, Outbreak)}

MODEL = Outbreak(period=PERIOD)


def unpickled(value):
    return pickle.loads(pickle.dumps(value))


def test_the_library_leaves_the_process_as_it_found_it(tmp_path):
    script = """
import logging, random, signal, sys, threading, warnings
import numpy as np

def process():
    return (
        [signal.getsignal(each) for each in signal.valid_signals()], random.getstate(),
        str(np.random.get_state()), np.geterr(), threading.enumerate(), logging.root.handlers[:],
    )

before, modules = process(), set(sys.modules)
import epibnp
assert set(sys.modules) - modules <= {"epibnp", "importlib", "typing"}, set(sys.modules) - modules
cases = epibnp.datasets.load("flu_school_2009")
model = epibnp.Outbreak(period=epibnp.Exponential(mean=2))
with warnings.catch_warnings(action="ignore"):
    epibnp.fit(cases, model, max_iterations=40, checkpoint=sys.argv[1] + "/chains")
    epibnp.fit_many({"a": cases}, model, max_iterations=40)["a"].save(sys.argv[1] + "/fit")
epibnp.load(sys.argv[1] + "/fit").summary()
assert process() == before
assert not {"matplotlib", "pandas", "polars", "tqdm", "arviz", "distributed"} & set(sys.modules)
"""
    finished = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True)
    assert (finished.returncode, finished.stdout, finished.stderr) == (0, b"", b"")


def test_source_that_hides_the_installed_package_is_explained(tmp_path):
    compiled = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(Path(epibnp.__file__).parent, tmp_path / "epibnp", ignore=compiled)
    # Without `site`, no editable install can supply the compiled module.
    script = f"import sys; sys.path += {sys.path!r}; import epibnp; epibnp.fit"
    finished = subprocess.run(
        [sys.executable, "-S", "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert "where it is not compiled. Start Python in another folder" in finished.stderr


def test_a_callback_watches_without_changing_the_draws():
    seen, threads = [], set()

    def watch(status):
        seen.append(status)
        threads.add(threading.current_thread())
        return len(seen)

    watched = epibnp.fit(TIMES, MODEL, rng=1, callback=watch)
    assert watched.converged
    assert_same_posterior(watched, epibnp.fit(TIMES, MODEL, rng=1))
    assert threads == {threading.current_thread()}
    assert np.all(np.diff([status.iterations for status in seen]) > 0)
    assert (seen[0].warming_up, seen[-1].warming_up) == (True, False)
    assert math.isnan(seen[0].ess)
    assert seen[-1].r_hat > 0.9
    assert 0 < seen[-1].fraction < 1


@pytest.mark.parametrize("warming_up", [True, False])
def test_a_callback_stops_a_fit_and_gets_the_draws_so_far(warming_up):
    seen = []

    def stop(status):
        seen.append(status.warming_up)
        return status.warming_up == warming_up

    with pytest.warns(ConvergenceWarning, match="callback stopped"):
        posterior = epibnp.fit(TIMES, MODEL, rng=1, min_ess=10**4, callback=stop)
    assert seen.count(warming_up) == 1
    assert posterior.infection_rate().draws.size


def test_an_error_in_a_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        epibnp.fit(TIMES, MODEL, callback=lambda status: 1 / 0)
    assert not [each for each in threading.enumerate() if each.name.startswith("epibnp")]
    with pytest.raises(InputError, match="callback must be"):
        epibnp.fit(TIMES, MODEL, callback=True)


@each_model()
def test_everything_pickles_and_a_sampler_carries_on_exactly(example):
    copied = dataclasses.replace(
        example, cases=unpickled(example.cases), model=unpickled(example.model)
    )
    original, moved = example.sampler(), copied.sampler()
    for action, count in [("warm_up", 0), ("warm_up", 37), ("warm_up", 100), ("step", 9)] * 2:
        for sampler in (original, moved):
            getattr(sampler, action)(count)
        moved = unpickled(moved)
    assert_same_arrays(vars(unpickled(moved.state)), vars(original.state))
    assert_same_posterior(unpickled(moved.posterior()), original.posterior())


def test_a_copy_is_independent_and_another_releases_pickle_is_refused(monkeypatch):
    sampler = Sampler(TIMES, MODEL, rng=0)
    before = sampler.state
    copy.copy(sampler).step(3)
    assert_same_arrays(vars(sampler.state), vars(before))
    pickled = pickle.dumps(sampler)
    monkeypatch.setattr("epibnp.sampler.__version__", "9.9")
    with pytest.raises(InputError, match="only that release"):
        pickle.loads(pickled)


@each_model()
def test_a_chain_starts_from_a_given_state(example):
    first = example.sampler()
    first.warm_up(30)
    second = example.sampler(rng=2, start=first.state)
    started = flattened(vars(second.state))
    for name, value in flattened(vars(first.state)).items():
        if value is not None:
            np.testing.assert_allclose(started[name], value, 1e-12, 1e-12, True, str(name))
    second.step(3)
    fits = [
        example.short_fit(max_iterations=1, start=start)
        for start in (first.state, [first.state, second.state], None)
    ]
    same, mixed, dispersed = (fit.infection_rate().draws for fit in fits)
    assert np.array_equal(same[0], mixed[0])
    assert not np.array_equal(same[1], mixed[1])
    assert not np.array_equal(same[0], dispersed[0])


def test_starts_must_suit_the_fit():
    state = Sampler(TIMES, MODEL).state
    with pytest.raises(InputError, match="2 states for 4 chains"):
        epibnp.fit(TIMES, MODEL, start=[state, state])
    with pytest.raises(InputError, match="impossible under the model"):
        epibnp.fit(COUNTS, MODEL, start=state)


@pytest.mark.parametrize("example", OUTBREAKS.values(), ids=OUTBREAKS)
def test_setting_the_period_changes_nothing_else(example):
    plain, steered = example.sampler(), example.sampler()
    for sampler in (plain, steered):
        sampler.warm_up(25)
        sampler.step(5)
    period = plain.posterior().model.period
    for action in ["warm_up", "step"] * 8:
        steered.set_period(period)
        for sampler in (plain, steered):
            getattr(sampler, action)(3)
    assert_same_posterior(steered.posterior(), plain.posterior())


def test_each_draw_has_the_period_of_its_step_and_default_priors_stay():
    sampler = Sampler(TIMES, Outbreak(period=Exponential(mean=1)), rng=0)
    sampler.step()
    rate = sampler.posterior().model.rate
    for mean in (2, 4):
        sampler.set_period(Exponential(mean=mean))
        sampler = unpickled(sampler)
        sampler.step()
    posterior = sampler.posterior()
    assert posterior.draws["mean_period"].tolist() == [[1, 2, 4]]
    assert posterior.model == Outbreak(rate=rate, period=Exponential(mean=4))


def test_a_period_that_cannot_be_used_leaves_the_sampler_as_it_was():
    sampler = Sampler(TIMES, MODEL, rng=0)
    sampler.step(3)
    twin = copy.copy(sampler)
    for period in (None, 5, Exponential(mean=1e12), scipy.stats.uniform(0, 1e-3)):
        with pytest.raises(InputError):
            sampler.set_period(period)
    sampler.step(3)
    twin.step(3)
    assert_same_posterior(sampler.posterior(), twin.posterior())


def test_a_period_that_changes_shape_is_pointed_out():
    sampler = Sampler(TIMES, MODEL, rng=0)
    for period in (Gamma(shape=2, rate=1), Gamma(shape=2, rate=3)):
        sampler.set_period(period)
        sampler.step()
    assert "changed shape" not in "".join(sampler.posterior().warnings)
    sampler.set_period(scipy.stats.lognorm(0.5))
    sampler.step()
    with pytest.warns(epibnp.PriorWarning, match="changed shape"):
        unpickled(sampler).posterior()


def test_tied_times_keep_their_period():
    sampler = Sampler(epibnp.Cases.from_times([3, 3, 3]), MODEL)
    with pytest.raises(InputError, match="tied"):
        sampler.set_period(Exponential(mean=100))


@pytest.fixture
def examples_folder(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "examples")


@pytest.mark.parametrize("passes_the_rate_on", [True, False], ids=["right", "control"])
@pytest.mark.usefixtures("examples_folder")
def test_the_example_gibbs_sampler_finds_the_exact_posterior(passes_the_rate_on, monkeypatch):
    import shared_period

    if not passes_the_rate_on:
        monkeypatch.setattr(Sampler, "set_period", lambda sampler, period: None)
    reference = next(each for each in REFERENCES if "removal_prior" in each["model"])
    cases, model = build(reference["model"])
    result = shared_period.fit_jointly([cases], model.period.rate, model, sweeps=1200, seed=0)
    draws = result.posteriors[0].draws | {"removal_rate": result.removal_rates}
    names = ("knots", "first_infection", "removal_rate")
    found = {name: mean_and_error(draws[name].reshape(2, -1)) for name in names}
    expected = {name: reference["posterior_mean_and_error"][name] for name in names}
    assert (discrepancies(found, expected) == {}) == passes_the_rate_on


@pytest.mark.slow
@pytest.mark.usefixtures("examples_folder")
def test_the_example_package_runs(capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ConvergenceWarning)
        runpy.run_module("shared_period", run_name="__main__")
    assert "Shared mean period" in capsys.readouterr().out


def test_samplers_in_parallel_threads_give_what_they_give_alone():
    def run(example):
        sampler = example.sampler()
        sampler.warm_up(40)
        sampler.step(40)
        return sampler.state

    examples = [each for each in EXAMPLES.values() for _ in range(2)]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(run, examples))
    for example, state in zip(examples, together, strict=True):
        assert_same_arrays(vars(state), vars(run(example)))


def test_threads_that_share_a_sampler_take_turns_or_are_refused():
    shared, alone = (Sampler(TIMES, MODEL, rng=0) for _ in range(2))
    others = [lambda: shared.state, lambda: pickle.dumps(shared), lambda: shared.set_period(PERIOD)]

    def use(turn):
        try:
            others[turn // 2 % 3]() if turn % 2 else shared.step(5)
        except RuntimeError as error:
            assert "another thread" in str(error)  # noqa: PT017
            return 0
        return 0 if turn % 2 else 5

    with ThreadPoolExecutor(4) as pool:
        alone.step(sum(pool.map(use, range(600))))
    assert_same_posterior(shared.posterior(), alone.posterior())


@each_model()
def test_a_sampler_is_freed_at_once(example):
    sampler = example.sampler()
    sampler.step()
    gc.disable()
    try:
        chain = weakref.ref(sampler._chain)
        del sampler
        assert chain() is None
    finally:
        gc.enable()


def growth(action, repeats):
    """Of the resident set, in MiB, going by the typical fifth of the run.

    A leak shows in every fifth. The heap also grows by a step now and then, as it is rearranged.
    """
    process = pytest.importorskip("psutil").Process()
    if "asan" in os.environ.get("LD_PRELOAD", ""):
        pytest.skip("AddressSanitizer holds on to freed memory")
    sizes = []
    for count in [1] + 5 * [repeats // 5]:
        for _ in range(count):
            action()
        gc.collect()
        sizes.append(process.memory_info().rss / 2**20)
    return 5 * np.median(np.diff(sizes))


@each_model(["spline"])
def test_a_thousand_samplers_made_and_dropped_leave_memory_flat(example):
    assert growth(lambda: example.sampler().step(), 1000) < 1


def test_samplers_that_are_kept_do_show_in_memory():
    kept = []
    assert growth(lambda: kept.append(Sampler(TIMES, MODEL)), 300) > 2


@each_model(ENGINES)
def test_a_long_run_of_steps_leaves_memory_flat(example, monkeypatch):
    monkeypatch.setattr("epibnp.sampler._KEPT_DRAWS", 100)
    assert growth(example.sampler().step, 4000) < 0.5
