"""CPU time for fixed pieces of work, to compare builds: run it once on each.

The seeds are fixed, so every build does the same arithmetic. Each figure is the least of several.
"""

import argparse
import time
from pathlib import Path

import epibnp


def sampler_on(cases: epibnp.Cases, mean_period: float, method: str) -> epibnp.Sampler:
    model = epibnp.Outbreak(period=epibnp.Exponential(mean=mean_period, uncertainty=0.03))
    sampler = epibnp.Sampler(cases, model, rng=1, method=method)
    sampler.warm_up(60)
    return sampler


def microseconds(sampler: epibnp.Sampler, calls: int, iterations: int) -> float:
    start = time.process_time()
    for _ in range(calls):
        sampler.step(iterations)
    return 1e6 * (time.process_time() - start) / (calls * iterations)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7)
    repeats = parser.parse_args().repeats
    sars = epibnp.datasets.load("sars_hong_kong_2003")
    tiny = epibnp.Cases.from_times([0, 1, 1.5, 2, 4])
    print(f"| {Path(epibnp._core.__file__).name} | CPU microseconds an iteration |\n|---|---|")
    for label, setup, calls, iterations in [
        ("SARS, `auto`", (sars, 4.6, "auto"), 1, 100),
        ("SARS, `paper`", (sars, 4.6, "paper"), 1, 300),
        ("5 cases, `paper`, one iteration a call", (tiny, 1, "paper"), 2000, 1),
    ]:
        least = min(microseconds(sampler_on(*setup), calls, iterations) for _ in range(repeats))
        print(f"| {label} | {least:,.1f} |")


if __name__ == "__main__":
    main()
