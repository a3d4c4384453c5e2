"""The draws that one chain keeps, in memory that does not grow with the run."""

import numpy as np

from .._checks import Floats
from .problem import Problem


class Trace:
    """Holds every `stride`-th iteration. When full, it drops every other draw."""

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
            for kept in (
                self.removal_rates,
                self.knots,
                self.edges,
                self.coefficients,
                self.infected,
                self.infectives,
            ):
                kept[: capacity // 2] = kept[1::2]
            self.stride *= 2
        return capacity * self.stride - self.iterations
