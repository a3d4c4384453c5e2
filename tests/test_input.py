"""Cases and models keep what they are given, and refuse what cannot be used."""

import dataclasses
import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

import epibnp
from epibnp import (
    Cases,
    Exponential,
    GammaPrior,
    InputError,
    MartingaleStep,
    Outbreak,
    Spline,
    Step,
)

FLAT = GammaPrior(1, 0)
FEW = Cases.from_times([0, 0.7, 1.1, 2.4, 3])
MANY = Cases.from_counts([2, 5, 4, 1])
TIED = Cases.from_times([2, 2, 2, 2])
ONE_DAY = Cases.from_counts([0, 10, 0])


def test_times_are_sorted_copies_that_cannot_be_changed():
    given = np.array([3.0, 1, 2])
    cases = Cases.from_times(given, end=9)
    given[0] = 7
    assert (cases.times.tolist(), cases.total, cases.start, cases.end) == ([1, 2, 3], 3, 1, 9)
    with pytest.raises(ValueError, match="read-only"):
        cases.times[0] = 0


@pytest.mark.parametrize(
    "convert",
    [
        list,
        lambda days: [datetime.date.fromisoformat(day) for day in days],
        lambda days: np.array(days, "datetime64[ns]"),
        lambda days: pd.Series(pd.to_datetime(days) + pd.Timedelta(hours=23)).dt.tz_localize(-7200),
    ],
)
def test_dates_become_daily_counts(convert):
    cases = Cases.from_dates(convert(["2020-03-01", "2020-02-28", "2020-03-01"]), end="2020-03-02")
    assert cases.origin == datetime.date(2020, 2, 28)
    assert (cases.counts.tolist(), cases.edges.tolist()) == ([1, 0, 2, 0], [0, 1, 2, 3, 4])


def test_counts_take_an_interval_and_missing_values():
    cases = Cases.from_counts([2, None, 3], start="2020-01-06", interval=7)
    assert (cases.total, cases.edges.tolist()) == (5, [0, 7, 14, 21])
    assert np.isnan(cases.counts[1])


@pytest.mark.parametrize(
    ("name", "total"),
    list(zip(epibnp.datasets.names(), [6202, 129, 188, 1467, 124], strict=True)),
)
def test_bundled_outbreaks_are_whole_and_credited(name, total):
    cases = epibnp.datasets.load(name)
    assert cases.total == total
    assert any(note.startswith("Source:") for note in cases.notes)


def sampler(cases=FEW, rate=Spline(), period=None, **settings):  # noqa: B008
    return epibnp.Sampler(cases, Outbreak(rate=rate, period=period), **settings)


REFUSALS = {
    "no cases: times": lambda: Cases.from_times([]),
    "no cases: dates": lambda: Cases.from_dates([]),
    "no cases: counts is empty": lambda: Cases.from_counts([]),
    "every count is zero": lambda: Cases.from_counts([0, 0]),
    r"times\[1\] is nan": lambda: Cases.from_times([0, np.nan]),
    r"times\[0\] is -inf": lambda: Cases.from_times([-np.inf, 1]),
    "one-dimensional": lambda: Cases.from_times([[1, 2], [3, 4]]),
    "from_dates": lambda: Cases.from_times(np.array(["2020-01-01"], "datetime64[D]")),
    "outside start": lambda: Cases.from_times([1, 2], end=1.5),
    "negative": lambda: Cases.from_counts([1, -1]),
    "fractional": lambda: Cases.from_counts([1, 0.5]),
    "not infinite": lambda: Cases.from_counts([1, np.inf]),
    "need 3 edges": lambda: Cases.from_counts([1, 1], edges=[0, 1]),
    "edges must rise": lambda: Cases.from_counts([1, 1], edges=[0, 1, 1]),
    r"dates\[1\] is NaT": lambda: Cases.from_dates([pd.Timestamp("2020-01-01"), pd.NaT]),
    "not a date": lambda: Cases.from_dates(["03/04/2020"]),
    "mistyped date": lambda: Cases.from_dates(["2020-01-01", "9020-01-01"]),
    "before the last case": lambda: Cases.from_dates(["2020-01-02"], end="2020-01-01"),
    "no dataset": lambda: epibnp.datasets.load("sars"),
    "shape must be positive": lambda: GammaPrior(0, 1),
    "rate must be zero or positive": lambda: GammaPrior(1, -1),
    "finite number": lambda: GammaPrior(1, np.nan),
    "mean_knots must be positive": lambda: Step(mean_knots=0),
    "max_knots must be a whole number": lambda: Spline(max_knots=2.5),
    "from 0 to 1,000": lambda: Spline(max_knots=10**9),
    "hyperprior must be a GammaPrior": lambda: Step(hyperprior=(1, 1)),
    "both rate and mean": lambda: Exponential(rate=1, mean=1),
    "mean must be positive": lambda: Exponential(mean=-2),
    "uncertainty needs mean": lambda: Exponential(rate=1, uncertainty=0.1),
    "rate must be Step": lambda: Outbreak(rate=Spline),
    "period must be": lambda: Outbreak(period=4.6),
    "lead_time_rate": lambda: Outbreak(lead_time_rate=-1),
    "must be a Cases": lambda: epibnp.fit([1, 2, 3]),
    "must be an Outbreak": lambda: epibnp.fit(FEW, Spline()),
    "altered": lambda: sampler(dataclasses.replace(FEW, times=FEW.times[::-1])),
    "only one case": lambda: sampler(Cases.from_times([1])),
    "limited to 10,000,000": lambda: sampler(Cases.from_counts([10**11])),
    "missing.*Surveillance": lambda: sampler(Cases.from_counts([1, np.nan, 1])),
    "less extreme unit": lambda: sampler(Cases.from_times([-1e308, 1e308])),
    "same unit": lambda: sampler(period=Exponential(mean=1e-30)),
    "period of 10000.*scatter": lambda: sampler(MANY, period=Exponential(mean=1e4)),
    "latent period of 1000.*scatter": lambda: epibnp.Sampler(
        MANY, Outbreak(period=Exponential(mean=1), latent=Exponential(mean=1000))
    ),
    "Check its unit": lambda: sampler(rate=Step(hyperprior=GammaPrior(1, 1e200))),
    "method must be": lambda: sampler(method="fast"),
    "rng must be": lambda: sampler(rng="seed"),
    "grid must rise": lambda: sampler(grid=[2, 1]),
    "grid must hold": lambda: sampler(grid=[]),
    "n must be": lambda: sampler().step(-1),
    "no draws yet": lambda: sampler().posterior(),
    "chains must be": lambda: epibnp.fit(FEW, chains=0),
    "min_ess must be": lambda: epibnp.fit(FEW, min_ess=np.nan),
    "max_seconds must be": lambda: epibnp.fit(FEW, max_seconds=0),
    "improper.*only 2 cases": lambda: sampler(Cases.from_times([0, 1]), Step(hyperprior=FLAT)),
    "tied.*improper": lambda: sampler(TIED),
    "tied.*proper prior": lambda: sampler(TIED, period=Exponential(rate=FLAT)),
    "first_prior.*improper.*tied": lambda: sampler(
        TIED, MartingaleStep(first_prior=FLAT), Exponential(mean=1)
    ),
    "improper.*one day": lambda: sampler(
        ONE_DAY, MartingaleStep(first_prior=FLAT), Exponential(rate=FLAT)
    ),
    "improper.*without limit": lambda: sampler(rate=MartingaleStep(first_prior=GammaPrior(3, 0))),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_bad_input_is_refused_with_its_cause(cause):
    with pytest.raises(InputError, match=cause):
        REFUSALS[cause]()


@pytest.mark.parametrize(
    ("cases", "rate", "period"),
    [
        (FEW, Spline(hyperprior=FLAT), Exponential(rate=FLAT)),
        (FEW, MartingaleStep(first_prior=FLAT), Exponential(rate=FLAT)),
        (ONE_DAY, MartingaleStep(first_prior=FLAT), Exponential(mean=2)),
        (TIED, Step(), Exponential(rate=GammaPrior(2, 2))),
    ],
)
def test_explicit_priors_are_honoured_where_the_posterior_is_proper(cases, rate, period):
    posterior = epibnp.fit(cases, Outbreak(rate=rate, period=period), rng=0)
    assert posterior.converged
    assert posterior.model.period == period
    given = {name: value for name, value in vars(rate).items() if value is not None}
    assert given.items() <= vars(posterior.model.rate).items()


@pytest.mark.parametrize(
    ("cases", "period"),
    [(Cases.from_times([0, 1e-3]), Exponential(mean=5)), (MANY, epibnp.Gamma(mean=600, sd=1))],
)
def test_a_long_period_is_allowed_where_the_cases_could_come_from_it(cases, period):
    chain = sampler(cases, period=period, rng=0)
    chain.step(5)
    assert chain.state.first_infection < cases.start


def test_models_are_frozen_and_pickle():
    model = Outbreak(rate=Step(mean_knots=3), period=Exponential(mean=2, uncertainty=0.1))
    assert pickle.loads(pickle.dumps(model)) == model
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.rate.mean_knots = 4


def test_uncertainty_is_shorthand_for_a_gamma_prior():
    periods = Exponential(mean=2, uncertainty=0.25), Exponential(rate=GammaPrior(16, 32))
    one, other = (sampler(period=period, rng=0) for period in periods)
    one.step(5)
    other.step(5)
    assert one.state.removal_rate == other.state.removal_rate
