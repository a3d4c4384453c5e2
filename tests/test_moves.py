"""With the likelihood off, each move alone must leave the prior as it is.

States are drawn independently from the prior and moved, so any statistic's mean change is 0.
There are two cases, removed at 0 and 1, and the second is infected at -0.1. Both are witnesses,
so their periods' density stays in the target.
"""

import numpy as np
import pytest
from oracles import draw_coefficients
from scipy.stats import poisson
from support import RATES, TOLERANCE, build, make_chain, retune

from epibnp import _core
from epibnp._outbreak.state import State

SECOND_INFECTION = -0.1
SPEC = {
    "times": [0, 1],
    "removal_prior": [4, 2],
    "lead_time_rate": 0.5,
    "mean_knots": 3,
    "max_knots": 6,
    "shape": 2,
    "first_prior": [3, 2],
    "hyperprior": [1e9, 1e9],  # mu is 1, and no move here changes it
}


def draw_state(spec, knots, rng):
    # With lead = SECOND_INFECTION - A, the density of (rate, lead) is proportional to
    # prior(rate) rate^2 exp(-rate (1 - 2 SECOND_INFECTION + lead) - theta lead).
    shape, inverse_scale = spec["removal_prior"]
    while True:
        rate = rng.gamma(shape + 1) / (inverse_scale + 1 - 2 * SECOND_INFECTION)
        if rng.random() < rate / (rate + spec["lead_time_rate"]):
            break
    start = SECOND_INFECTION - rng.exponential() / (rate + spec["lead_time_rate"])
    places = np.r_[0, np.sort(rng.random(2 * knots + 1))[1::2]]
    return State(
        infection_times=np.array([start, SECOND_INFECTION]),
        removal_times=np.array([0.0, 1.0]),
        edges=np.r_[start + places * (1 - start), 1],
        coefficients=draw_coefficients(spec, knots, 1, rng)[0],
        removal_rate=rate,
        coefficient_rate=1.0,
    )


def statistics(state):
    logs, widths = np.log(state.coefficients), np.diff(state.edges)
    return [
        state.knots.size,
        state.knots.size**2,
        state.first_infection,
        np.log(state.removal_rate),
        logs[0],
        logs[-1],
        logs.mean(),
        logs.std(),
        widths[0],
        widths[-1],
        np.log(widths).mean(),
    ]


def drift(rate, move, start_from):
    """The z score of the largest mean change, and the share of states that changed."""
    spec = SPEC | {"rate": rate}
    chain = make_chain(*build(spec), "auto", 0, ignore_likelihood=True)
    assert chain.problem.axis.unit == 1
    retune(chain, weights={move: 1.0}, rate_step=0.3)
    spec |= start_from
    rng = np.random.default_rng(1)
    allowed = poisson.pmf(np.arange(spec["max_knots"] + 1), spec["mean_knots"])
    changes = []
    for knots in rng.choice(allowed.size, 3000, p=allowed / allowed.sum()):
        state = draw_state(spec, knots, rng)
        chain.core.set_state(state)
        chain.core.move_curve(150)
        changes.append(np.subtract(statistics(chain.state), statistics(state)))
    changes = np.array(changes)
    errors = changes.std(axis=0) / np.sqrt(len(changes)) + 1e-12
    return np.abs(changes.mean(axis=0) / errors).max(), changes.any(axis=1).mean()


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("move", _core.BLOCK_MOVES)
def test_move_leaves_the_prior_invariant(move, rate):
    score, changed = drift(rate, move, {})
    assert changed > 0.3
    assert score < TOLERANCE


@pytest.mark.parametrize(
    ("move", "wrong"),
    [
        ("birth_death", {"mean_knots": 3.6}),
        ("refit_birth_death", {"mean_knots": 3.6}),
        ("refit", {"shape": 2.3}),
        ("refit_stretch", {"shape": 2.3}),
        ("removal_rate", {"removal_prior": [5, 2]}),
        ("refit_first_infection", {"lead_time_rate": 1}),
    ],
)
def test_a_slightly_different_prior_is_not_invariant(move, wrong):
    assert drift("spline", move, wrong)[0] > TOLERANCE
