"""Simulated epidemics for the surveillance benchmarks: branching processes in continuous time."""

import dataclasses

import numpy as np

DAYS = 120
GENERATION = (5.0, 2.0)  # gamma, by mean and standard deviation
DELAY = (6.0, 3.0)
NOISE_SIZE = 20
WEEKDAYS = np.array([1.25, 1.15, 1.1, 1.05, 1.0, 0.75, 0.7])

# R(t) as straight lines through (day, R), where a repeated day is a step; or as a wave.
# The defaults were tuned on the first set, and the figures in the docs are from the second.
SHAPES = {
    "tuning": {
        "steps": [(0, 1.5), (40, 1.5), (40, 0.75), (80, 0.75), (80, 1.25), (134, 1.25)],
        "ramps": [(0, 1.6), (25, 1.6), (55, 0.75), (75, 0.75), (105, 1.3), (134, 1.3)],
        "waves": (1.08, 0.35, 60, 0.0),
    },
    "held-out": {
        "steps": [(0, 1.3), (30, 1.3), (30, 1.7), (48, 1.7), (48, 0.7), (88, 0.7), (88, 1.15)],
        "ramps": [(0, 1.2), (35, 1.55), (50, 0.85), (85, 0.8), (100, 1.25), (134, 1.05)],
        "waves": (1.06, 0.3, 45, 1.0),
    },
}


@dataclasses.dataclass(frozen=True)
class Series:
    """By day. It runs on past `DAYS`, for scoring forecasts."""

    shape: str
    noisy: bool
    counts: np.ndarray
    infections: np.ndarray
    reproduction: np.ndarray


def reproduction(shape, times):
    if isinstance(shape, tuple):
        level, height, period, phase = shape
        return level + height * np.sin(2 * np.pi * times / period + phase)
    return np.interp(times, *np.transpose(shape))


def gamma_draws(law, size, rng):
    mean, sd = law
    return rng.gamma((mean / sd) ** 2, sd**2 / mean, size)


def infection_times(shape, seeds, days, rng):
    """Each case has Poisson offspring, thinned by R at the time that they would be infected."""
    highest = reproduction(shape, np.linspace(0, days, 2000)).max()
    generations = [rng.uniform(-15, -10, seeds)]
    while generations[-1].size:
        parents = np.repeat(generations[-1], rng.poisson(highest, generations[-1].size))
        times = parents + gamma_draws(GENERATION, parents.size, rng)
        kept = rng.uniform(0, highest, times.size) < reproduction(shape, times)
        generations.append(times[kept & (times < days)])
    return np.concatenate(generations)


def simulate(name, shape, noisy, rng, days=DAYS + 14):
    """With 10,000 to 60,000 cases in the first `DAYS` days."""
    edges, seeds = np.arange(days + 1), 10
    while True:
        times = infection_times(shape, seeds, days, rng)
        counts = np.histogram(times + gamma_draws(DELAY, times.size, rng), edges)[0]
        if 10_000 <= counts[:DAYS].sum() <= 60_000:
            break
        seeds = max(3, round(seeds * rng.uniform(15_000, 45_000) / max(counts[:DAYS].sum(), 1000)))
    if noisy:
        means = counts * WEEKDAYS[np.arange(days) % 7]
        counts = rng.poisson(means * rng.gamma(NOISE_SIZE, 1 / NOISE_SIZE, days))
    truth = reproduction(shape, edges[:-1] + 0.5)
    return Series(name, noisy, counts, np.histogram(times, edges)[0], truth)


def collection(which, repeats, seed):
    """Each shape, clean and noisy, `repeats` times."""
    return [
        simulate(name, shape, noisy, np.random.default_rng([seed, repeat, number, noisy]))
        for repeat in range(repeats)
        for number, (name, shape) in enumerate(SHAPES[which].items())
        for noisy in (False, True)
    ]
