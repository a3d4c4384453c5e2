"""`simulate` against exact laws of small epidemics."""

import datetime
import functools
import math

import numpy as np
import pytest
from scipy import integrate, stats

from epibnp import Exponential, Gamma, GammaPrior, InputError, simulate

RUNS = 4000
LEVEL = 1e-4  # of each test of fit
UNIT = Exponential(mean=1)


def final_sizes(population, **settings):
    rng = np.random.default_rng(0)
    totals = [simulate(population, rng=rng, **settings).cases.total for _ in range(RUNS)]
    return np.bincount(totals, minlength=population + 1)[1:]


def fit_of(counts, chances):
    assert chances.sum() == pytest.approx(1)
    return stats.chisquare(counts, counts.sum() * chances / chances.sum()).pvalue


def final_size_law(population, contact, transform):
    """Ball's (1986) triangular equations; `transform` is E exp(-s x time infectious)."""
    others = population - 1
    system = [
        [
            math.comb(others - k, row - k) / transform(contact * (others - row)) ** (k + 1)
            if k <= row
            else 0
            for k in range(population)
        ]
        for row in range(population)
    ]
    return np.linalg.solve(system, [math.comb(others, row) for row in range(population)])


def exponential_transform(s):
    return 1 / (1 + s)


@pytest.mark.parametrize(
    ("settings", "transform"),
    [
        ({"period": Gamma(shape=4, rate=4)}, lambda s: (1 + s / 4) ** -4),
        (
            {"period": stats.uniform(0.5, 1)},
            lambda s: (math.exp(-s / 2) - math.exp(-1.5 * s)) / s if s else 1,
        ),
        (
            {"period": Exponential(rate=4), "infectious_after": 0.75, "latent": UNIT},
            lambda s: math.exp(-0.75 * s) / (1 + s / 4),
        ),
    ],
    ids=["gamma", "scipy", "latent and infectious_after"],
)
def test_final_sizes_follow_the_known_law_of_their_period_and_no_other(settings, transform):
    counts = final_sizes(6, contact_rate=0.3, **settings)
    assert fit_of(counts, final_size_law(6, 0.3, transform)) > LEVEL
    assert fit_of(counts, final_size_law(6, 0.3, exponential_transform)) < LEVEL


def test_the_general_epidemic_follows_its_law_and_not_that_of_a_miscounted_population():
    counts = final_sizes(6, contact_rate=0.3, period=UNIT)
    assert fit_of(counts, final_size_law(6, 0.3, exponential_transform)) > LEVEL
    assert fit_of(counts, final_size_law(6, 0.3 * 5 / 6, exponential_transform)) < LEVEL


def forward_equations(population, contact):
    """The law of the final size, by integrating the chances of each (infected, infectives)."""
    infected, infectives = np.indices((population + 1, population + 1))

    def change(time, flat):
        chances = flat.reshape(infected.shape)
        up = contact(time) * (population - infected) * infectives * chances
        down = infectives * chances
        result = -up - down
        result[1:, 1:] += up[:-1, :-1]
        result[:, :-1] += down[:, 1:]
        return result.ravel()

    first = ((infected == 1) & (infectives == 1)).astype(float)
    last = integrate.solve_ivp(change, (0, 40), first.ravel(), rtol=1e-8, atol=1e-12).y[:, -1]
    return last.reshape(infected.shape)[1:, 0]


def test_a_varying_contact_rate_follows_the_forward_equations():
    def contact(time, phase=0):
        return 0.3 * (1 + np.cos(3 * time + phase))

    counts = final_sizes(6, contact_rate=contact, max_contact_rate=0.7, period=UNIT)
    assert fit_of(counts, forward_equations(6, contact)) > LEVEL
    assert fit_of(counts, forward_equations(6, functools.partial(contact, phase=-1))) < LEVEL


def household_law(homes, contact, within):
    """The law of the final size, by recursion over who is infective and who susceptible."""
    rates = contact + within * np.equal.outer(homes, homes)
    everyone = frozenset(range(len(homes)))

    @functools.cache
    def law(infective, susceptible):
        if not infective:
            return np.eye(len(homes))[len(homes) - len(susceptible) - 1]
        steps = [(1, law(infective - {i}, susceptible)) for i in infective]
        steps += [
            (sum(rates[i, j] for i in infective), law(infective | {j}, susceptible - {j}))
            for j in susceptible
        ]
        return sum(rate * after for rate, after in steps) / sum(rate for rate, _ in steps)

    return np.mean([law(frozenset({i}), everyone - {i}) for i in everyone], axis=0)


def test_households_follow_the_exact_law():
    settings = {"household_sizes": [3, 2], "household_rate": 1.0, "latent": Gamma(mean=2, sd=1)}
    counts = final_sizes(6, contact_rate=0.15, period=UNIT, **settings)
    assert fit_of(counts, household_law([0, 0, 0, 1, 1, 2], 0.15, 1.0)) > LEVEL
    assert fit_of(counts, household_law([0, 0, 1, 1, 2, 2], 0.15, 1.0)) < LEVEL


def test_the_true_rate_turns_the_infections_into_a_unit_poisson_process():
    truth = simulate(
        3000,
        contact_rate=lambda time: 5e-4 * (1 + math.sin(time)),
        max_contact_rate=1e-3,
        period=Gamma(mean=1, sd=0.5),
        latent=stats.lognorm(0.4),
        infectious_after=0.5,
        min_cases=1000,
        rng=0,
    )
    events = np.unique(np.r_[truth.infection_times, truth.infectious_times, truth.removal_times])
    areas = truth.infection_rate((events[1:] + events[:-1]) / 2) * np.diff(events)
    clock = np.interp(np.sort(truth.infection_times), events, np.r_[0, areas.cumsum()])
    assert stats.kstest(np.diff(clock), "expon").pvalue > LEVEL
    assert stats.kstest(1.2 * np.diff(clock), "expon").pvalue < LEVEL
    latents = truth.infectious_times - truth.infection_times
    assert stats.kstest(latents, stats.lognorm(0.4).cdf).pvalue > LEVEL
    periods = truth.cases.times - truth.infectious_times
    assert stats.kstest(periods, stats.gamma(4, scale=0.25).cdf).pvalue > LEVEL
    assert truth.removal_times == pytest.approx(truth.cases.times + 0.5)
    assert truth.susceptibles([-1, 0, 1e9]).tolist() == [3000, 2999, 3000 - truth.cases.total]


def test_each_case_keeps_its_household():
    sizes = [4] * 50
    settings = {"household_sizes": sizes, "household_rate": 1e9, "min_cases": 100}
    truth = simulate(220, contact_rate=0.003, period=UNIT, rng=0, **settings)
    homes, cases = np.unique(truth.households, return_counts=True)
    assert cases.tolist() == np.where(homes < 50, 4, 1).tolist()
    assert 50 <= homes.max() < 70
    assert max(np.ptp(truth.infection_times[truth.households == home]) for home in homes) < 1e-6


def test_one_seed_gives_one_epidemic_however_it_is_observed():
    run = functools.partial(simulate, 200, contact_rate=0.01, period=UNIT, min_cases=50, rng=3)
    exact, halves, dated = run().cases, run(interval=0.5).cases, run(start="2024-02-01").cases
    assert exact.total >= 50
    for counted in (halves, dated):
        assert counted.counts.tolist() == np.histogram(exact.times, counted.edges)[0].tolist()
    assert (halves.edges[1], dated.edges[1]) == (0.5, 1)
    assert dated.origin == datetime.date(2024, 2, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population": 0}, "population must be a whole number"),
        ({"population": 10**9}, "to 10,000,000"),
        ({"contact_rate": -1}, "zero or positive"),
        ({"contact_rate": math.exp}, "needs max_contact_rate"),
        ({"max_contact_rate": 1}, "only for a contact_rate that is a function"),
        ({"contact_rate": math.exp, "max_contact_rate": 1}, "must lie between 0 and"),
        ({"contact_rate": lambda t: math.nan, "max_contact_rate": 1}, "is nan"),
        ({"contact_rate": lambda t: "high", "max_contact_rate": 1}, "must be a number"),
        ({"contact_rate": lambda t: 0.0, "max_contact_rate": 1e300}, "tighter"),
        ({"period": Exponential()}, "too vague"),
        ({"period": Exponential(rate=GammaPrior(1, 0))}, "too vague"),
        ({"period": stats.norm(5)}, "negative support"),
        ({"period": stats.pareto(1e-3)}, "less extreme"),
        ({"latent": 3}, "latent must be a period"),
        ({"household_sizes": [60, 60]}, "more than population"),
        ({"household_sizes": [2.5]}, "whole numbers"),
        ({"household_rate": 1}, "Give household_sizes"),
        ({"min_cases": 101}, "from 1 to 100"),
        ({"contact_rate": 0, "min_cases": 2}, "the largest had 1"),
        ({"interval": 1e-12}, "longer interval"),
        ({"start": "soon"}, "not a date"),
    ],
)
@pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning")
def test_bad_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"population": 100, "contact_rate": 0.02, "period": UNIT, "rng": 0} | changes)
