"""One Markov chain, driven by the caller."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._engines.choice import choose_engine
from ._engines.collect import collect
from ._errors import InputError
from ._sampling.chain import generator
from ._sampling.pacing import Pacer
from .cases import Cases
from .model._outbreak import Outbreak
from .results._diagnostics import DEFAULT_MIN_ESS
from .results._posterior import Posterior

_KEPT_DRAWS = 10_000


class Sampler:
    """One chain on the posterior of `model` given `cases`.

    It keeps at most 10,000 evenly spaced draws, however long it runs. Samplers can run in
    parallel threads; using one from two threads at once raises `RuntimeError`.

    Args:
        rng: A seed or generator, as for `numpy.random.default_rng`.
        method: "auto" is the fastest exact sampler; "paper" is the paper's moves, corrected.
        grid: Rising times at which to count the infectives. By default it covers the outbreak.
    """

    def __init__(
        self,
        cases: Cases,
        model: Outbreak,
        *,
        rng: int | np.random.SeedSequence | np.random.Generator | None = None,
        method: Literal["auto", "paper"] = "auto",
        grid: ArrayLike | None = None,
    ) -> None:
        self._engine = choose_engine(cases, model, method, grid)
        self._chain = self._engine.new_chain(generator(rng))
        self._chain.begin_trace(self._engine.grid, _KEPT_DRAWS)
        self._pacer = Pacer()
        self._lock = threading.Lock()

    def warm_up(self, n: int | None = None) -> None:
        """Run `n` iterations that tune the sampler and are not recorded."""
        self._run(self._chain.warm_up, self._chain.default_warm_up if n is None else n)

    def step(self, n: int = 1) -> None:
        """Run `n` iterations and add them to the posterior. Each updates every case."""
        self._run(self._chain.sample, n)

    @property
    def state(self) -> Any:
        """A copy of where the chain stands."""
        with self._exclusive():
            return self._engine.state(self._chain)

    @property
    def acceptance(self) -> dict[str, float]:
        """The share of proposals that `step` has accepted, by move."""
        with self._exclusive():
            return self._engine.acceptance([self._chain])

    def posterior(self) -> Posterior:
        """The draws so far. Later steps do not change it."""
        with self._exclusive():
            if self._chain.recorded == 0:
                raise InputError("There are no draws yet. Call warm_up() and then step(n) first.")
            return collect(
                self._engine,
                [self._chain],
                min_ess=DEFAULT_MIN_ESS,
                why_stopped="Take more steps after warm_up(), or use fit(), which runs until "
                "several chains agree.",
            )

    def _run(self, advance: Callable[[int], None], n: int) -> None:
        iterations = _checks.whole("n", n, 0)
        with self._exclusive():
            for _ in self._pacer.run(advance, iterations):
                pass

    @contextlib.contextmanager
    def _exclusive(self) -> Iterator[None]:
        if not self._lock.acquire(blocking=False):
            raise RuntimeError("This Sampler is in use by another thread. Give each its own.")
        try:
            yield
        finally:
            self._lock.release()
