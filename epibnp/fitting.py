"""Run several chains until they agree."""

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._engines.choice import choose_engine
from ._engines.collect import collect
from ._engines.protocol import Chain, Engine
from ._sampling.chain import generator
from ._sampling.pacing import Pacer
from ._sampling.progress import Progress
from .cases import Cases
from .model._outbreak import Outbreak
from .results._diagnostics import DEFAULT_MIN_ESS, R_HAT_LIMIT, diagnose_all, has_converged, worst
from .results._posterior import Posterior

_MOST_CHAINS = 256
_MOST_ESS = 100_000
# A run that has got less than this share of the way counts as more warm-up: the chains may not
# have settled, and what they recorded shows where to put more effort.
_FALSE_START = 0.12
_MOST_FALSE_STARTS = 3


def fit(
    cases: Cases,
    model: Outbreak | None = None,
    *,
    chains: int = 4,
    min_ess: float = DEFAULT_MIN_ESS,
    max_seconds: float | None = None,
    max_iterations: int | None = None,
    rng: int | np.random.SeedSequence | np.random.Generator | None = None,
    method: Literal["auto", "paper"] = "auto",
    grid: ArrayLike | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Posterior:
    """Sample the posterior until it has converged, or warn why the run stopped short.

    Convergence is R-hat <= 1.01 and a bulk effective sample size of `min_ess`, for every scalar
    and for the infection rate at 25 times. One seed gives the same draws on any number of
    threads, unless `max_seconds` ends the run.

    Args:
        model: By default `Outbreak()`.
        chains: How many chains to run, from dispersed starts.
        max_seconds: Stop after about this long.
        max_iterations: The most that each chain runs. By default, at least 20,000.
        rng, method, grid: As for `Sampler`.
        threads: By default one for each chain, up to the number of processors.
        progress: Whether to show a bar. By default, on a terminal or in a notebook.
    """
    started = time.monotonic()
    chains = _checks.whole("chains", chains, 1, _MOST_CHAINS)
    min_ess = _checks.whole(
        "min_ess", math.ceil(_checks.positive("min_ess", min_ess)), 1, _MOST_ESS
    )
    seconds = math.inf if max_seconds is None else _checks.positive("max_seconds", max_seconds)
    threads = _processors() if threads is None else _checks.whole("threads", threads, 1)
    if max_iterations is not None:
        max_iterations = _checks.whole("max_iterations", max_iterations, 1)
    engine = choose_engine(cases, Outbreak() if model is None else model, method, grid)
    # Not Generator.spawn, which a generator made from a RandomState lacks.
    seeds = np.random.SeedSequence(generator(rng).integers(2**63, size=4).tolist()).spawn(chains)
    team = [engine.new_chain(np.random.default_rng(seed)) for seed in seeds]

    bar = Progress(progress)
    try:
        with ThreadPoolExecutor(min(threads, chains), "epibnp") as pool:
            run = _Run(engine, team, pool, bar, started + seconds, min_ess)
            why_stopped = run.until_converged(max_iterations)
    finally:
        bar.close()
    return collect(engine, team, min_ess=min_ess, why_stopped=why_stopped)


def _processors() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Run:
    """Chains advance in step. Only their draws decide when they are checked."""

    def __init__(
        self,
        engine: Engine[Chain],
        chains: list[Chain],
        pool: ThreadPoolExecutor,
        bar: Progress,
        deadline: float,
        min_ess: int,
    ) -> None:
        self._engine, self._chains, self._pool, self._bar = engine, chains, pool, bar
        self._deadline, self._min_ess = deadline, min_ess
        self._pacer = Pacer()
        self._iterations = 0
        self._fraction, self._status = 0.0, "warming up"

    def until_converged(self, cap: int | None) -> str:
        """Returns what to tell the user if the chains turn out not to have converged."""
        lead = self._chains[0]
        cap = cap or lead.iteration_cap(self._min_ess / len(self._chains))
        # After thinning, the draws kept must still be enough to reach min_ess.
        capacity = max(2000, 8 * self._min_ess // len(self._chains))
        # Warm-up must leave time for some draws.
        halfway = (time.monotonic() + self._deadline) / 2
        self._advance(type(lead).warm_up, min(lead.default_warm_up, cap // 2), halfway)
        self._restart(capacity)
        batch = max(lead.default_warm_up, self._min_ess // len(self._chains))
        false_starts = 0
        while True:
            self._advance(type(lead).sample, min(batch, cap - self._iterations), self._deadline)
            if time.monotonic() >= self._deadline:
                return "The run reached max_seconds. Allow it longer."
            if self._iterations >= cap:
                return (
                    f"The run reached its cap of {cap:,} iterations. Raise max_iterations, give "
                    "the period a firmer prior, or allow fewer knots."
                )
            diagnostics = diagnose_all(self._engine.monitored(self._chains))
            if has_converged(diagnostics, self._min_ess):
                return ""
            overall, recorded = worst(diagnostics), lead.recorded
            self._status = f"R-hat {overall.r_hat:.3f}, ESS {overall.ess:.0f} of {self._min_ess}"
            # Both the ESS and 1 / (R-hat - 1) grow in proportion to the run.
            agreement = (R_HAT_LIMIT - 1) / max(overall.r_hat - 1, 1e-9)
            self._fraction = min(overall.ess / self._min_ess, agreement)
            has_room = self._iterations < cap / 4 and time.monotonic() < halfway
            is_slow = min(overall.ess / DEFAULT_MIN_ESS, agreement) < _FALSE_START
            if is_slow and has_room and false_starts < _MOST_FALSE_STARTS:
                false_starts += 1
                self._engine.retune(self._chains)
                self._restart(capacity)
                batch = 2 * recorded
            else:
                shortfall = 1 / max(self._fraction, 1e-3) - 1
                batch = math.ceil(recorded * min(max(0.6 * shortfall, 0.15), 1))

    def _restart(self, capacity: int) -> None:
        for chain in self._chains:
            chain.begin_trace(self._engine.grid, capacity)

    def _advance(self, action: Callable[[Chain, int], None], count: int, deadline: float) -> None:
        def all_chains(iterations: int) -> None:
            for future in [self._pool.submit(action, chain, iterations) for chain in self._chains]:
                future.result()

        for iterations in self._pacer.run(all_chains, count):
            self._iterations += iterations
            self._bar.show(self._fraction, f"{self._status}; {self._iterations:,} iterations")
            if time.monotonic() >= deadline:
                return
