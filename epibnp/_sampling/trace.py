"""The draws that one chain keeps, in memory that does not grow with the run."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from .._checks import Floats
from .._errors import InputError
from .problem import Problem


class Trace:
    """Holds every `stride`-th iteration. When full, it drops every other draw."""

    by_draw: ClassVar[tuple[str, ...]] = (
        "removal_rates",
        "knots",
        "edges",
        "coefficients",
        "infected",
        "infectives",
    )

    def __init__(self, problem: Problem, grid: Floats, capacity: int) -> None:
        capacity += capacity % 2
        self.grid = grid
        self.iterations = 0
        self.stride = 1
        self.infection_sums = np.zeros(problem.size)
        self.first_counts = np.zeros(problem.size, np.int64)
        self.removal_rates = np.zeros(capacity)
        self.knots = np.zeros(capacity, np.intc)
        self.edges = np.zeros((capacity, problem.max_knots + 2))
        self.coefficients = np.zeros((capacity, problem.max_knots + 1))
        self.infected = np.zeros((capacity, grid.size), np.intc)
        self.infectives = np.zeros((capacity, grid.size), np.intc)

    @property
    def draws(self) -> int:
        return self.iterations // self.stride

    def make_room(self) -> int:
        """Thin if need be, and return how many more iterations fit."""
        capacity = self.knots.size
        if self.draws == capacity:
            for name in self.by_draw:
                kept = getattr(self, name)
                kept[: capacity // 2] = kept[1::2]
            self.stride *= 2
        return capacity * self.stride - self.iterations

    def contents(self) -> dict[str, Any]:
        """Without the room that is still empty."""
        filled = {name: getattr(self, name)[: self.draws] for name in self.by_draw}
        return vars(self) | filled | {"capacity": self.knots.size}

    @classmethod
    def holding(cls, problem: Problem, contents: Mapping[str, Any]) -> Self:
        """The compiled code trusts the arrays' shapes, so they are made afresh and filled."""
        trace = cls(problem, np.array(contents["grid"], np.float64), contents["capacity"])
        trace.iterations, trace.stride = int(contents["iterations"]), int(contents["stride"])
        if not (trace.grid.size and trace.iterations >= 0 and trace.stride >= 1):
            raise InputError("The record of this chain is damaged. Start the run again.")
        trace.infection_sums[:] = contents["infection_sums"]
        trace.first_counts[:] = contents["first_counts"]
        for name in cls.by_draw:
            getattr(trace, name)[: trace.draws] = contents[name]
        return trace
