"""Simulated outbreaks like the paper's, and the models that it fitted to them."""

import functools
import math

import numpy as np

import epibnp

RATES = {"step": epibnp.Step, "martingale": epibnp.MartingaleStep, "spline": epibnp.Spline}


@functools.cache
def epidemic(susceptibles: int, seasonal: bool, seed: int) -> epibnp.Simulation:
    """A major outbreak with R0 = 1.7 and removal rate 1, from one infective at time 0.

    If seasonal, the contact rate is multiplied by 1 + cos t.
    """
    contact = 1.7 / susceptibles
    return epibnp.simulate(
        susceptibles + 1,
        contact_rate=(lambda time: contact * (1 + math.cos(time))) if seasonal else contact,
        max_contact_rate=2 * contact if seasonal else None,
        period=epibnp.Exponential(mean=1),
        min_cases=int(0.55 * susceptibles) + 1,
        rng=seed,
    )


def removal_times(susceptibles: int, seasonal: bool, seed: int) -> np.ndarray:
    """On the epidemic's own axis, so that a fit can be set beside its truth."""
    return epidemic(susceptibles, seasonal, seed).removal_times


def paper_model(
    rate: str, mean_knots: int, max_knots: int, removal: epibnp.GammaPrior
) -> epibnp.Outbreak:
    flat = {"first_prior" if rate == "martingale" else "hyperprior": epibnp.GammaPrior(1, 0)}
    return epibnp.Outbreak(
        rate=RATES[rate](mean_knots=mean_knots, max_knots=max_knots, shape=1, **flat),
        period=epibnp.Exponential(rate=removal),
    )


def model_1(rate: str, cases: epibnp.Cases, vague: bool) -> epibnp.Outbreak:
    removal = epibnp.GammaPrior(1, 0) if vague else epibnp.GammaPrior(cases.total, cases.total)
    return paper_model(rate, 9 if vague else 6, 50, removal)


def model_2(rate: str, cases: epibnp.Cases) -> epibnp.Outbreak:
    return paper_model(rate, 20, 100, epibnp.GammaPrior(cases.total, cases.total))


def dataset_1(rate: str, seed: int, vague: bool) -> tuple[epibnp.Cases, epibnp.Outbreak]:
    cases = epibnp.Cases.from_times(removal_times(1000, False, seed))
    return cases, model_1(rate, cases, vague)


def dataset_2(rate: str, seed: int, susceptibles: int) -> tuple[epibnp.Cases, epibnp.Outbreak]:
    cases = epibnp.Cases.from_times(removal_times(susceptibles, True, seed))
    return cases, model_2(rate, cases)


def onsets(
    rate: str, seed: int, cases: epibnp.Cases, mean_period: float
) -> tuple[epibnp.Cases, epibnp.Outbreak]:
    removal = epibnp.GammaPrior(cases.total, mean_period * cases.total)
    return cases, paper_model(rate, 20, 100, removal)
