"""Both samplers against posteriors that were computed without a Markov chain."""

import functools

import pytest
from oracles import importance_means
from scipy import stats
from support import REFERENCES, chain_means, discrepancies

from epibnp import _core
from epibnp._mcmc.chain import acceptance_rates

ITERATIONS = {"paper": 400_000, "auto": 60_000, "forced": 80_000}
SAMPLERS = list(ITERATIONS)
EFFORTS = [1, pytest.param(10, marks=pytest.mark.slow)]

PRIORS = {
    "step": {"shape": 2, "hyperprior": [6, 5]},
    "martingale": {"shape": 3, "first_prior": [3, 2.5]},
    "spline": {"shape": 2, "hyperprior": [6, 5]},
}
CORNERS = {
    "two cases": {"times": [0, 1]},
    "no knots": {"times": [0, 0.7, 1.1, 2.4], "max_knots": 0},
    "one knot at most": {"times": [0, 0.7, 1.1, 2.4], "max_knots": 1},
    "all tied": {"times": [1, 1, 1, 1]},
    "one day": {"counts": [3]},
    "known rate, empty days": {"counts": [0, 1, 0, 0, 2, 0], "removal_rate": 0.7},
    "short period": {"counts": [2, 2], "removal_rate": 2.5, "lead_time_rate": 0},
    "gamma period, counts": {"counts": [1, 2, 0, 1], "period_shape": 3, "removal_prior": [9, 4]},
    "spiked period": {"times": [0, 0.7, 1.1, 2.4], "period_shape": 0.5, "removal_prior": [4, 8]},
    "bounded period": {"times": [0, 0.7, 1.1, 2.4], "period": stats.uniform(0.5, 1.2)},
    "barely bridged": {"counts": [2, 0, 1], "period": stats.triang(0.3, 0.2, 1.6)},
    "heavy tail": {"counts": [1, 2, 1], "period": stats.fisk(2.5)},
    "onset counts": {"counts": [1, 2, 0, 1], "infectious_after": 0.6},
    "onsets, gamma": {"times": [0, 0.7, 1.1, 2.9], "infectious_after": 0.5, "period_shape": 2},
}


def corner(name, rate):
    usual = {"removal_prior": [4, 4], "lead_time_rate": 0.5, "mean_knots": 2, "max_knots": 4}
    return usual | {"at": [-0.25, 0.4, 0.9], "rate": rate} | PRIORS[rate] | CORNERS[name]


@functools.cache
def oracle(name, rate, effort):
    return importance_means(corner(name, rate), 400_000 * effort, seed=0)


def test_the_reference_file_has_nine_entries_for_this_model():
    assert len(REFERENCES) == 9


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("entry", range(len(REFERENCES)))
def test_reference_posteriors(entry, sampler, effort):
    found, _ = chain_means(REFERENCES[entry]["model"], sampler, effort * ITERATIONS[sampler])
    assert discrepancies(found, REFERENCES[entry]["posterior_mean_and_error"]) == {}


def test_always_accepting_the_relabelling_fails_on_the_third_reference():
    found, _ = chain_means(
        REFERENCES[2]["model"], "paper", ITERATIONS["paper"], always_relabel=True
    )
    assert discrepancies(found, REFERENCES[2]["posterior_mean_and_error"]) != {}


def test_leaving_out_the_correction_for_grouping_fails():
    entry = REFERENCES[0]
    found, _ = chain_means(entry["model"], "forced", ITERATIONS["forced"], skip_correction=True)
    assert discrepancies(found, entry["posterior_mean_and_error"]) != {}


def test_the_forced_settings_exercise_every_move():
    _, chain = chain_means(REFERENCES[2]["model"], "forced", 4000)
    rates = acceptance_rates(chain.tally)
    assert set(rates) == set(_core.MOVES[: _core.MOVES.index("block") + 1])
    assert all(0.02 < rate < 0.995 for rate in rates.values()), rates
    assert chain.tally[0, _core.MOVES.index("block")] > 2000
    assert all(chain.tuning.weights[name] > 0 for name in _core.BLOCK_MOVES)


@pytest.mark.parametrize("entry", [2, 4])
def test_the_oracle_itself_matches_the_references(entry):
    found = importance_means(REFERENCES[entry]["model"], 1_000_000, seed=0)
    assert discrepancies(found, REFERENCES[entry]["posterior_mean_and_error"]) == {}


# Each corner under every prior takes minutes. By default the other periods take them in turn.
CORNER_RUNS = [
    pytest.param(
        name, rate, effort, marks=[] if effort == 1 and (i < 7 or i % 3 == j) else pytest.mark.slow
    )
    for i, name in enumerate(CORNERS)
    for j, rate in enumerate(PRIORS)
    for effort in (1, 5)
]


@pytest.mark.parametrize(("name", "rate", "effort"), CORNER_RUNS)
def test_corner_cases_match_importance_sampling(name, rate, effort):
    for sampler, iterations in ITERATIONS.items():
        found, _ = chain_means(corner(name, rate), sampler, effort * iterations // 3)
        assert discrepancies(found, oracle(name, rate, effort)) == {}, sampler
