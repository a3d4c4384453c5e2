"""Simulated epidemics for the surveillance benchmarks: branching processes in continuous time."""

import dataclasses

import numpy as np

DAYS = 120
GENERATION = (5.0, 2.0)  # gamma, by mean and standard deviation
DELAY = (6.0, 3.0)
NOISE_SIZE = 20
WEEKDAYS = np.array([1.25, 1.15, 1.1, 1.05, 1.0, 0.75, 0.7])

# R(t) is straight lines through (day, R), where a repeated day is a step; or it is a wave.
FIXED_SHAPES = {
    "steps": [
        [(0, 1.5), (40, 1.5), (40, 0.75), (80, 0.75), (80, 1.25), (134, 1.25)],
        [(0, 1.3), (30, 1.3), (30, 1.7), (48, 1.7), (48, 0.7), (88, 0.7), (88, 1.15)],
    ],
    "ramps": [
        [(0, 1.6), (25, 1.6), (55, 0.75), (75, 0.75), (105, 1.3), (134, 1.3)],
        [(0, 1.2), (35, 1.55), (50, 0.85), (85, 0.8), (100, 1.25), (134, 1.05)],
    ],
    "waves": [(1.08, 0.35, 60, 0.0), (1.06, 0.3, 45, 1.0)],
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


def draw_shape(kind, rng):
    """A wave; or growth, decline and growth again, half of the time with one more change."""
    if kind == "waves":
        return tuple(rng.uniform([1.0, 0.2, 40, 0], [1.12, 0.4, 80, 2 * np.pi]))
    levels = rng.uniform([1.2, 0.65, 1.1, 0.7], [1.7, 0.9, 1.45, 1.6])[: rng.integers(3, 5)]
    while True:
        middles = np.sort(rng.uniform(25, 105, levels.size - 1))
        if np.diff(middles).min() > 20:
            break
    halves = rng.uniform(6, np.diff(middles).min() / 2, middles.size) * (kind == "ramps")
    days = np.column_stack([middles - halves, middles + halves]).ravel()
    return list(zip(days, np.repeat(levels, 2)[1:-1], strict=True))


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
    """With 10,000 to 60,000 cases in the first `DAYS` days, or None if the shape is too steep."""
    edges, seeds = np.arange(days + 1), 10
    while True:
        times = infection_times(shape, seeds, days, rng)
        counts = np.histogram(times + gamma_draws(DELAY, times.size, rng), edges)[0]
        if 10_000 <= counts[:DAYS].sum() <= 60_000:
            break
        seeds = round(seeds * rng.uniform(15_000, 45_000) / max(counts[:DAYS].sum(), 1000))
        if seeds < 3:
            return None
    if noisy:
        means = counts * WEEKDAYS[np.arange(days) % 7]
        counts = rng.poisson(means * rng.gamma(NOISE_SIZE, 1 / NOISE_SIZE, days))
    truth = reproduction(shape, edges[:-1] + 0.5)
    return Series(name, noisy, counts, np.histogram(times, edges)[0], truth)


def one_series(which, kind, noisy, repeat, rng):
    series = None
    while series is None:
        shape = FIXED_SHAPES[kind][repeat % 2] if which == "fixed" else draw_shape(kind, rng)
        series = simulate(kind, shape, noisy, rng)
    return series


def collection(which, repeats, seed):
    """Each kind of shape, clean and noisy, `repeats` times. `which` is "fixed" or "random"."""
    return [
        one_series(which, kind, noisy, repeat, np.random.default_rng([seed, repeat, number, noisy]))
        for repeat in range(repeats)
        for number, kind in enumerate(FIXED_SHAPES)
        for noisy in (False, True)
    ]
