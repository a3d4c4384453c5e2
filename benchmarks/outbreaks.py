"""Simulated outbreaks like the paper's, and the models that it fitted to them."""

import functools
import math
import random

import numpy as np

import epibnp

RATES = {"step": epibnp.Step, "martingale": epibnp.MartingaleStep, "spline": epibnp.Spline}


@functools.cache
def removal_times(susceptibles: int, seasonal: bool, seed: int) -> np.ndarray:
    """A major outbreak with R0 = 1.7 and removal rate 1, from one infective.

    If seasonal, the contact rate is multiplied by 1 + cos t, and simulated by thinning.
    """
    rng = random.Random(seed)
    contact = 1.7 / susceptibles * (2 if seasonal else 1)
    while True:
        left, infectives, now, removals = susceptibles, 1, 0.0, []
        while infectives:
            pressure = contact * left
            now += rng.expovariate(infectives * (1 + pressure))
            event = rng.random() * (1 + pressure)
            if event < 1:
                infectives -= 1
                removals.append(now)
            elif not seasonal or event - 1 < pressure * (1 + math.cos(now)) / 2:
                infectives += 1
                left -= 1
        if len(removals) > 0.55 * susceptibles:
            return np.array(removals) - removals[0]


def paper_model(
    rate: str, mean_knots: int, max_knots: int, removal: epibnp.GammaPrior
) -> epibnp.Outbreak:
    flat = {"first_prior" if rate == "martingale" else "hyperprior": epibnp.GammaPrior(1, 0)}
    return epibnp.Outbreak(
        rate=RATES[rate](mean_knots=mean_knots, max_knots=max_knots, shape=1, **flat),
        period=epibnp.Exponential(rate=removal),
    )


def dataset_1(rate: str, seed: int, vague: bool) -> tuple[epibnp.Cases, epibnp.Outbreak]:
    cases = epibnp.Cases.from_times(removal_times(1000, False, seed))
    removal = epibnp.GammaPrior(1, 0) if vague else epibnp.GammaPrior(cases.total, cases.total)
    return cases, paper_model(rate, 9 if vague else 6, 50, removal)


def dataset_2(rate: str, seed: int, susceptibles: int) -> tuple[epibnp.Cases, epibnp.Outbreak]:
    cases = epibnp.Cases.from_times(removal_times(susceptibles, True, seed))
    return cases, paper_model(rate, 20, 100, epibnp.GammaPrior(cases.total, cases.total))


def onsets(
    rate: str, seed: int, cases: epibnp.Cases, mean_period: float
) -> tuple[epibnp.Cases, epibnp.Outbreak]:
    removal = epibnp.GammaPrior(cases.total, mean_period * cases.total)
    return cases, paper_model(rate, 20, 100, removal)
