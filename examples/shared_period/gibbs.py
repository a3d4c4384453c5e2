"""A Gibbs sampler in which each outbreak's curve and infection times are one block."""

import dataclasses
from collections.abc import Sequence

import numpy as np

import epibnp

# Changing the period costs more than a step on a small outbreak, so each sweep takes several.
STEPS = 5
WARM_UP_SWEEPS = 60


@dataclasses.dataclass(frozen=True)
class Result:
    removal_rates: np.ndarray
    posteriors: list[epibnp.Posterior]


def fit_jointly(
    outbreaks: Sequence[epibnp.Cases],
    prior: epibnp.GammaPrior,
    model: epibnp.Outbreak | None = None,
    *,
    sweeps: int = 1000,
    seed: int | None = None,
) -> Result:
    """`prior` is on the shared rate of an exponential period, which replaces that of `model`."""
    rng = np.random.default_rng(seed)
    period = epibnp.Exponential(rate=prior.shape / prior.rate)
    model = dataclasses.replace(model or epibnp.Outbreak(), period=period)
    samplers = [epibnp.Sampler(cases, model, rng=rng) for cases in outbreaks]

    for _ in range(WARM_UP_SWEEPS):
        for sampler in samplers:
            sampler.warm_up(STEPS)
        _update_rate(samplers, prior, rng)

    rates = np.empty(sweeps)
    for sweep in range(sweeps):
        rates[sweep] = _update_rate(samplers, prior, rng)
        for sampler in samplers:
            sampler.step(STEPS)
    return Result(rates, [sampler.posterior() for sampler in samplers])


def _update_rate(
    samplers: Sequence[epibnp.Sampler], prior: epibnp.GammaPrior, rng: np.random.Generator
) -> float:
    """Given every case's period, the rate is conjugate."""
    states = [sampler.state for sampler in samplers]
    periods = np.concatenate([state.removal_times - state.infection_times for state in states])
    rate = rng.gamma(prior.shape + periods.size, 1 / (prior.rate + periods.sum()))
    for sampler in samplers:
        sampler.set_period(epibnp.Exponential(rate=rate))
    return rate
