"""Both samplers side by side: effective draws per CPU second, and the time that `fit` takes.

The measure is the least bulk ESS over the removal rate, the number of knots, the first infection
and the infection rate at 25 times. Warm-up counts towards `fit`'s time only. Run it on a quiet
machine.
"""

import argparse
import dataclasses
import math
import multiprocessing
import resource
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import outbreaks

import epibnp
from epibnp._sampling.chain import Chain
from epibnp._sampling.problem import pose
from epibnp.model._resolve import resolve
from epibnp.results._diagnostics import diagnose_all, worst
from epibnp.results._draws import CurveDraws

# Multiples of the default number of curve moves in each of the paper's sweeps.
PAPER_SETTINGS = (0.25, 1, 4)
# Past this R-hat, a run is too short for its ESS to be anything but an upper bound.
UNMIXED_R_HAT = 1.1


@dataclasses.dataclass(frozen=True)
class Work:
    label: str
    make: Callable[..., tuple[epibnp.Cases, epibnp.Outbreak]]
    cpu_seconds: float  # for each measurement of speed; 0 for none


def works(ebola_file: str | None) -> dict[str, Work]:
    def real(cases: epibnp.Cases, mean_period: float) -> Callable:
        return partial(outbreaks.onsets, cases=cases, mean_period=mean_period)

    seasonal = partial(partial, outbreaks.dataset_2)
    chosen = {
        "small": Work("Dataset 1, informative", partial(outbreaks.dataset_1, vague=False), 2),
        "vague": Work("Dataset 1, vague", partial(outbreaks.dataset_1, vague=True), 3),
        "sars": Work("SARS", real(epibnp.datasets.load("sars_hong_kong_2003"), 4.6), 8),
        "medium": Work("Dataset 2", seasonal(susceptibles=10_000), 10),
        "large": Work("Dataset 2, 10 times", seasonal(susceptibles=100_000), 0),
        "larger": Work("Dataset 2, 14 times", seasonal(susceptibles=143_000), 0),
        "million": Work("Dataset 2, 143 times", seasonal(susceptibles=1_430_000), 0),
    }
    if ebola_file:
        cases = epibnp.read_cases(ebola_file, date="onset")
        chosen["ebola"] = Work("Ebola", real(cases, 9.7), 0)
    return chosen


def speed(data, seed: int, cpu_seconds: float, method: str, moves: float = 1):
    """Effective draws per CPU second from two chains, and whether they mixed."""
    problem = pose(data[0], resolve(*data))
    chains = [Chain(problem, method, np.random.default_rng([seed, i])) for i in range(2)]
    for chain in chains:
        count = math.ceil(moves * chain.tuning.moves)
        chain.retune(dataclasses.replace(chain.tuning, moves=count))
        chain.warm_up(chain.default_warm_up)
        chain.begin_trace(problem.axis.outward(np.linspace(0, problem.end, 200)), 4000)
    started = time.process_time()
    while time.process_time() - started < cpu_seconds:
        for chain in chains:
            chain.sample(50)
    used = time.process_time() - started
    draws = CurveDraws.gather(problem, [chain.trace for chain in chains])
    slowest = worst(diagnose_all(draws.monitored()))
    return slowest.ess / used, slowest.r_hat < UNMIXED_R_HAT


def timed_fit(data, seed: int) -> tuple[float, bool, float]:
    """Seconds on two threads, whether it converged, and the process's peak memory in MB."""
    warnings.simplefilter("ignore")
    started = time.perf_counter()
    posterior = epibnp.fit(*data, rng=seed, threads=2, progress=False)
    seconds = time.perf_counter() - started
    return seconds, posterior.converged, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def fresh_processes(count: int) -> ProcessPoolExecutor:
    # Forked from a small server, so that a task's peak memory is its own.
    return ProcessPoolExecutor(count, multiprocessing.get_context("forkserver"))


def compare(data, seed: int, cpu_seconds: float) -> list[str]:
    if not cpu_seconds:
        return [""] * 3
    with fresh_processes(2) as pool:
        runs = [pool.submit(speed, data, seed, cpu_seconds, "paper", m) for m in PAPER_SETTINGS]
        auto, _ = pool.submit(speed, data, seed, cpu_seconds, "auto").result()
        paper, mixed = max(run.result() for run in runs)
    below, above = ("", "") if mixed else ("<", ">")
    return [f"{below}{paper:.1f}", f"{auto:.0f}", f"{above}{auto / paper:.1f}"]


def thread_scaling(method: str, iterations: int) -> float:
    """How much longer two chains on two threads take than one chain, at the best of three."""
    data = outbreaks.onsets("spline", 0, epibnp.datasets.load("sars_hong_kong_2003"), 4.6)

    def seconds(chains: int) -> float:
        started = time.perf_counter()
        settings = {"min_ess": 10**5, "max_iterations": iterations, "progress": False}
        epibnp.fit(*data, chains=chains, threads=chains, method=method, rng=0, **settings)
        return time.perf_counter() - started

    one, two = np.min([(seconds(1), seconds(2)) for _ in range(3)], axis=0)
    return two / one


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*works(None), "ebola", "threads"])
    parser.add_argument("--rates", nargs="+", choices=outbreaks.RATES, default=[*outbreaks.RATES])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3], help="one for each run")
    parser.add_argument("--effort", type=float, default=1, help="lengthens the speed runs")
    parser.add_argument("--ebola", metavar="FILE", help="a line list with an `onset` column")
    given = parser.parse_args()
    warnings.simplefilter("ignore")

    print_row("Work", "Prior", "Cases", "paper", "auto", "Ratio", "`fit`, s", "MB")
    print_row(*["---"] * 8)
    for name, work in works(given.ebola).items():
        if given.only and name not in given.only:
            continue
        for rate in given.rates:
            columns = []
            for seed in given.seeds:
                data = work.make(rate, seed)
                speeds = compare(data, seed, given.effort * work.cpu_seconds)
                with fresh_processes(1) as pool:
                    seconds, converged, memory = pool.submit(timed_fit, data, seed).result()
                timing = f"{seconds:.1f}{'' if converged else ' (not converged)'}"
                columns.append([f"{data[0].total}", *speeds, timing, f"{memory:.0f}"])
            print_row(work.label, rate, *(", ".join(filter(None, c)) for c in np.array(columns).T))
    if not given.only or "threads" in given.only:
        for method, iterations in (("paper", 12_000), ("auto", 3000)):
            ratio = thread_scaling(method, iterations)
            print(f"\n{method}: two chains on two threads take {ratio:.2f} times as long as one.")


if __name__ == "__main__":
    main()
