"""How near each model comes to the truth, and how often the questions are answered rightly.

Each row is over freshly simulated outbreaks. The figures do not depend on the machine's load.
"""

import argparse
import dataclasses
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import outbreaks
from scores import curve_scores, print_header, print_row

import epibnp
from epibnp import Exponential, Gamma, MartingaleStep, MassAction, Outbreak, Simulation, Spline

# Each period's mean is known to about as much as the paper's informative prior says: 4%.
PERIOD = Exponential(mean=1, uncertainty=0.04)
PEAKED = Gamma(mean=1, sd=0.5, uncertainty=0.04)
LATENT = Exponential(mean=0.5, uncertainty=0.2)
HOUSEHOLD_SIZE = 4
SMALL = 300  # susceptibles, for the models that take longest
PLANTED_AT = 5


@dataclasses.dataclass(frozen=True)
class Study:
    data: str
    model: str
    simulate: Callable[[int], Simulation]
    describe: Callable[[Simulation], Outbreak]
    # True values, by their names among the draws or in an `Intervention`.
    parameters: dict[str, float] = dataclasses.field(default_factory=dict)
    asks: bool = False
    intervention: dict[str, float] = dataclasses.field(default_factory=dict)


def like_dataset_1(seed: int, others: int = 1000, r0: float = 1.7, **settings) -> Simulation:
    settings = {"period": PERIOD, "min_cases": 0.3 * others} | settings
    return epibnp.simulate(others + 1, contact_rate=r0 / others, rng=seed, **settings)


def planted(data: str, population: int, ratio: float, duration: float) -> Study:
    """R0 is 2, until the contact rate falls geometrically to `ratio` times what it was."""

    def contact_rate(time: float) -> float:
        since = time - PLANTED_AT
        progress = 0 if since < 0 else since / duration if since < duration else 1
        return 2 / population * ratio**progress

    def simulate(seed: int) -> Simulation:
        return epibnp.simulate(
            population,
            contact_rate=contact_rate,
            max_contact_rate=2 / population,
            period=PERIOD,
            min_cases=200,
            rng=seed,
        )

    truth = {"contact_ratio": ratio} | ({"duration": duration} if duration else {})
    return Study(data, "spline", simulate, model(Spline()), asks=True, intervention=truth)


def model(rate, period=PERIOD, **settings) -> Callable[[Simulation], Outbreak]:
    return lambda truth: Outbreak(rate=rate, period=period, **settings)


def papers(make: Callable, rate: str, **settings) -> Callable[[Simulation], Outbreak]:
    return lambda truth: make(rate, truth.cases, **settings)


def with_households(truth: Simulation) -> Outbreak:
    sizes = np.where(truth.households < SMALL // HOUSEHOLD_SIZE, HOUSEHOLD_SIZE, 1)
    households = epibnp.Households(
        truth.population, labels=truth.households, sizes=sizes, times=truth.cases.times
    )
    return Outbreak(period=PERIOD, households=households)


def studies() -> dict[str, Study]:
    first, second = (
        partial(outbreaks.epidemic, 1000, False),
        partial(outbreaks.epidemic, 10**4, True),
    )
    chosen = {}
    for rate in outbreaks.RATES:
        for name, label, vague in ((rate, rate, False), (f"vague-{rate}", f"{rate}, vague", True)):
            describe = papers(outbreaks.model_1, rate, vague=vague)
            chosen[name] = Study(
                "Dataset 1", label, first, describe, {"removal_rate": 1}, not vague
            )
    households = {"household_sizes": [HOUSEHOLD_SIZE] * (SMALL // HOUSEHOLD_SIZE), "r0": 1.1}
    return chosen | {
        "mass-action": Study(
            "Dataset 1",
            "mass action, vague",
            first,
            model(MassAction(1001), None),
            {"removal_rate": 1, "R0": 1.7},
        ),
        "semi-parametric": Study(
            "Dataset 1",
            "semi-parametric",
            first,
            model(MassAction(1001, MartingaleStep())),
        ),
        "gamma": Study(
            "Gamma period",
            "spline",
            partial(like_dataset_1, period=PEAKED),
            model(Spline(), PEAKED),
        ),
        "infectious-after": Study(
            "Infectious after onset",
            "spline",
            partial(like_dataset_1, r0=0.85, infectious_after=1),
            model(Spline(), infectious_after=1),
        ),
        "latent": Study(
            "Latent period",
            "spline",
            partial(like_dataset_1, others=SMALL, latent=LATENT),
            model(Spline(), latent=LATENT),
            {"latent_rate": 2},
        ),
        "households": Study(
            "Households",
            "spline",
            partial(like_dataset_1, others=SMALL, household_rate=0.4, **households),
            with_households,
            {"household_rate": 0.4},
        ),
        "seasonal": Study(
            "Dataset 2", "spline", second, papers(outbreaks.model_2, "spline"), {}, True
        ),
        "gradual": planted("Gradual fall to 0.3", 100_000, 0.3, 2),
        "halved": planted("Halved, among 1,000", 1000, 0.5, 0),
    }


def measure(name: str, min_ess: int, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore")
    study = studies()[name]
    truth = study.simulate(seed)
    posterior = epibnp.fit(
        truth.cases, study.describe(truth), chains=1, min_ess=min_ess, threads=1, rng=seed
    )
    found = {"cases": truth.cases.total, "converged": posterior.converged}
    found |= curve_scores(posterior, truth)
    for parameter, value in study.parameters.items():
        low, median, high = np.quantile(posterior.draws[parameter], [0.05, 0.5, 0.95])
        found |= {parameter: median, f"{parameter} covered": low <= value <= high}
    return found | (verdicts(posterior, truth, study, seed) if study.asks else {})


def verdicts(posterior, truth: Simulation, study: Study, seed: int) -> dict[str, float]:
    """Where nothing was planted, the date is one of the quartiles of the infections."""
    placebo = np.quantile(truth.infection_times, (1 + seed % 3) / 4)
    when = PLANTED_AT if study.intervention else placebo
    mass_action = posterior.mass_action_check(truth.population)
    found = {
        "mass action": mass_action.fits,
        "power": mass_action.power.median,
        "power covered": mass_action.power.low <= 1 <= mass_action.power.high,
        "spike": len(posterior.spikes()) > 0,
        "predictive": posterior.predictive_check().fits,
    }
    try:
        known = posterior.intervention(when, population=truth.population)
    except epibnp.InputError:  # too few infectives by then; it counts as not found
        return found | {"fell": 0, "worked": 0, "worked, unknown": 0}
    found |= {"fell": known.probability_fell >= 0.99, "worked": known.worked}
    found["worked, unknown"] = posterior.intervention(when).worked
    for name, value in study.intervention.items():
        median, low, high = getattr(known, name)
        found |= {name: median, f"{name} covered": low <= value <= high}
    return found


def print_tables(results: list[tuple[Study, list[dict[str, float]]]]) -> None:
    def column(runs: list[dict[str, float]], name: str) -> list[float]:
        return [run[name] for run in runs if name in run]

    def estimates(runs: list[dict[str, float]], truths: dict[str, float]) -> str:
        return "; ".join(
            f"`{name}` {np.median(column(runs, name)):.2f} ({value:g}), "
            f"{np.mean(column(runs, f'{name} covered')):.2f}"
            for name, value in truths.items()
        )

    scores = ["error", "coverage", "infectives coverage", "roughness"]
    print_header(
        "Outbreaks", "Model", "Cases", "Converged", "Error", "Coverage", "Of Y", "Roughness",
        "Estimate (truth), coverage",
    )  # fmt: skip
    for study, runs in results:
        print_row(
            study.data,
            study.model,
            f"{np.median(column(runs, 'cases')):.0f}",
            sum(column(runs, "converged")),
            *(f"{np.mean(column(runs, name)):.{3 if name == 'error' else 2}f}" for name in scores),
            estimates(runs, study.parameters),
        )
    counts = ["mass action", "fell", "worked", "worked, unknown", "spike", "predictive"]
    print_header(
        "Outbreaks", "Model", "Mass action fits", "Rate fell", "Worked", "Population unknown",
        "A spike", "Model fits", "Estimate (truth), coverage",
    )  # fmt: skip
    for study, runs in results:
        if study.asks:
            truths = study.intervention or ({"power": 1} if study.data == "Dataset 1" else {})
            totals = (sum(column(runs, name)) for name in counts)
            print_row(study.data, study.model, *totals, estimates(runs, truths))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=studies(), default=[*studies()])
    parser.add_argument("--outbreaks", type=int, default=50, help="for each row")
    parser.add_argument("--min-ess", type=int, default=100)
    parser.add_argument("--jobs", type=int, help="processes; by default one for each processor")
    given = parser.parse_args()
    seeds = range(1, given.outbreaks + 1)
    with ProcessPoolExecutor(given.jobs) as pool:
        results = [
            (studies()[name], list(pool.map(partial(measure, name, given.min_ess), seeds)))
            for name in given.only
        ]
    print(f"{given.outbreaks} outbreaks in each row.")
    print_tables(results)


if __name__ == "__main__":
    main()
