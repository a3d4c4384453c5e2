"""Whole fits: the real outbreaks, agreement between the samplers, and invariances."""

import numpy as np
import pytest
from outbreaks import dataset_1
from support import METHODS, RATES, bell_shaped_times, discrepancies, posterior_means

import epibnp
from epibnp import Cases, Exponential, GammaPrior, Outbreak

slow = pytest.mark.slow
TIMES = bell_shaped_times(60)


def sars_fit(rate, method):
    cases = epibnp.datasets.load("sars_hong_kong_2003")
    model = Outbreak(
        rate=RATES[rate](mean_knots=20, max_knots=100),
        period=Exponential(rate=GammaPrior(cases.total, 4.6 * cases.total)),
    )
    return epibnp.fit(cases, model, rng=0, method=method)


@pytest.mark.parametrize("method", ["auto", pytest.param("paper", marks=slow)])
@pytest.mark.parametrize("rate", ["martingale", "spline"])
def test_sars_shows_both_super_spreading_events(rate, method):
    posterior = sars_fit(rate, method)
    assert posterior.converged
    assert posterior.warnings == ()
    curve = posterior.rate_per_infective()
    days, median = curve.times, curve.quantile(0.5)
    level = median[(days >= 45) & (days <= 80)].mean()
    for event in (20, 37):
        near = np.abs(days - event) <= 8
        assert abs(days[near][median[near].argmax()] - event) <= 2
        assert median[near].max() > 3 * level
    if method == "paper":
        times, auto = np.arange(0, 100, 4), sars_fit(rate, "auto")
        assert discrepancies(posterior_means(auto, times), posterior_means(posterior, times)) == {}


def assert_methods_agree(cases, model, times):
    paper, auto = (epibnp.fit(cases, model, rng=0, method=method, grid=times) for method in METHODS)
    assert paper.converged
    assert auto.converged
    assert discrepancies(posterior_means(auto, times), posterior_means(paper, times)) == {}


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("counted", [False, True])
def test_the_methods_agree_on_a_few_hundred_cases(counted, rate):
    times = bell_shaped_times(200)
    cases = (
        Cases.from_counts(np.bincount(times.astype(int))) if counted else Cases.from_times(times)
    )
    model = Outbreak(rate=RATES[rate](mean_knots=4), period=Exponential(mean=1, uncertainty=0.1))
    assert_methods_agree(cases, model, np.arange(1, 13))


@slow
@pytest.mark.parametrize("rate", RATES)
def test_the_methods_agree_on_hagelloch(rate):
    cases = epibnp.datasets.load("measles_hagelloch_1861")
    model = Outbreak(rate=RATES[rate](), period=Exponential(mean=10, uncertainty=0.05))
    assert_methods_agree(cases, model, np.linspace(0, 80, 17))


@slow
@pytest.mark.parametrize("rate", RATES)
def test_the_methods_agree_on_the_papers_first_simulation(rate):
    assert_methods_agree(*dataset_1(rate, seed=1, vague=False), np.arange(1, 16))


@pytest.mark.filterwarnings("ignore::epibnp.ConvergenceWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("name", epibnp.datasets.names())
def test_a_short_run_on_each_bundled_outbreak_accounts_for_its_cases(name, rate, method):
    cases = epibnp.datasets.load(name)
    sampler = epibnp.Sampler(cases, Outbreak(rate=RATES[rate]()), rng=0, method=method)
    sampler.warm_up(120)
    sampler.step(60)
    times = np.linspace(-cases.end, cases.end, 4001)
    infections = sampler.posterior().infection_rate(times).mean().sum() * (times[1] - times[0])
    assert infections == pytest.approx(cases.total, abs=4 * cases.total**0.5)


@slow
@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("name", epibnp.datasets.names())
def test_each_bundled_outbreak_converges_under_the_default_priors(name, rate):
    assert epibnp.fit(epibnp.datasets.load(name), Outbreak(rate=RATES[rate]()), rng=0).converged


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(
    "cases",
    [Cases.from_times([0, 1]), Cases.from_counts([1, 0, 1]), Cases.from_dates(["2020-03-01"] * 10)],
    ids=["two times", "two days", "ten on one day"],
)
def test_the_smallest_outbreaks_converge_under_the_default_priors(cases, rate, method):
    posterior = epibnp.fit(cases, Outbreak(rate=RATES[rate]()), rng=0, method=method)
    assert posterior.converged
    assert np.isfinite(posterior.infection_rate().draws).all()


def rescaled_means(rate, method, unit, zero, seed, explicit=True):
    top = {"first_prior": GammaPrior(2, 0.5 * unit)}
    if rate != "martingale":
        top = {"hyperprior": GammaPrior(2, 8 / unit)}
    model = Outbreak(
        rate=RATES[rate](mean_knots=3, **(top if explicit else {})),
        period=Exponential(rate=GammaPrior(20, 20 * unit)) if explicit else None,
        lead_time_rate=0.5 / unit,
    )
    posterior = epibnp.fit(Cases.from_times(zero + unit * TIMES), model, rng=seed, method=method)
    return posterior_means(posterior, [2, 5, 8], unit, zero)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rate", RATES)
def test_results_do_not_depend_on_the_unit_or_an_offset(rate, method):
    plain = rescaled_means(rate, method, 1, 0, seed=0)
    for seed, (unit, zero) in enumerate([(86_400, 0), (1e-7, 0), (1, 1e9)], 1):
        assert discrepancies(rescaled_means(rate, method, unit, zero, seed), plain) == {}


@pytest.mark.parametrize("rate", RATES)
def test_the_default_priors_follow_the_unit(rate):
    hours = rescaled_means(rate, "auto", 24, 0, seed=1, explicit=False)
    assert discrepancies(hours, rescaled_means(rate, "auto", 1, 0, seed=0, explicit=False)) == {}


def test_row_order_changes_nothing():
    forward, backward = (epibnp.fit(Cases.from_times(t), rng=0) for t in (TIMES, TIMES[::-1]))
    assert np.array_equal(forward.infection_rate().draws, backward.infection_rate().draws)


@slow
@pytest.mark.parametrize("rate", ["step", "spline"])
def test_a_rate_that_spans_six_orders_of_magnitude_is_recovered(rate):
    rng = np.random.default_rng(0)
    infections = np.r_[rng.uniform(0, 1000, 500), rng.uniform(500, 500.04, 20_000)]
    cases = Cases.from_times(infections + rng.exponential(10, infections.size))
    model = Outbreak(rate=RATES[rate](mean_knots=6, shape=0.2), period=Exponential(mean=10))
    sampler = epibnp.Sampler(cases, model, rng=0)
    sampler.warm_up()
    sampler.step(100)
    with pytest.warns(epibnp.ConvergenceWarning):
        posterior = sampler.posterior()
    burst = posterior.infection_rate(np.arange(499, 501, 1e-4)).mean()
    assert burst.sum() * 1e-4 == pytest.approx(20_000, abs=4 * 20_000**0.5)
    assert burst.max() > 1e5
    assert 0.2 < posterior.infection_rate([250]).mean()[0] < 1
