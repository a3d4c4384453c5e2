# What every family's bridge shares: copying between arrays and structs, and the loop of a chain.

import numpy as np

from libc.stdint cimport int64_t, uint64_t

from epibnp._kernels.curve_prior cimport CurvePrior, GammaLaw
from epibnp._kernels.memory cimport Arena, release
from epibnp._kernels.metropolis cimport MOVE_COUNT, Tally
from epibnp._kernels.rng cimport Rng

# The names of the enum Move, as `Posterior.acceptance` gives them.
MOVES = (
    "birth",
    "death",
    "knot_move",
    "height",
    "infection_time",
    "first_infection",
    "relabel",
    "refit_birth",
    "refit_death",
    "refit_double_birth",
    "refit_double_death",
    "refit_move",
    "refit_stretch",
    "refit",
    "refit_first_infection",
    "removal_rate",
    "block",
    "knot_exchange",
    "noise",
    "weekday",
    "delay",
    "effect",
)


def has_bounds_checks():
    """For tests. The memory read here is always the array's own."""
    cdef double[::1] first_half = np.zeros(2)[:1]
    cdef Py_ssize_t beyond = first_half.shape[0]
    try:
        return first_half[beyond] != 0
    except IndexError:
        return True


cdef int fill(double* target, Py_ssize_t size, const double[::1] values) except -1:
    """Copy an array into a buffer of the same size."""
    cdef Py_ssize_t i
    if values.shape[0] != size:
        raise ValueError(f"Expected {size} values, got {values.shape[0]}.")
    for i in range(size):
        target[i] = values[i]
    return 0


cdef copied(const double* values, Py_ssize_t size):
    """A buffer as a new array."""
    result = np.empty(size)
    cdef double[::1] view = result
    cdef Py_ssize_t i
    for i in range(size):
        view[i] = values[i]
    return result


cdef int set_curve_prior(CurvePrior* prior, source, top) except -1:
    """From a `KnotPrior`, and its top prior on the kernels' axis."""
    prior.mean_knots = source.mean_knots
    prior.max_knots = source.max_knots
    prior.martingale = source.martingale
    prior.shape = source.shape
    prior.top = GammaLaw(top[0], top[1])
    return 0


cdef taken_tally(Tally* tally):
    """Proposals and acceptances by move, as a (2, moves) array. The tally starts again at 0."""
    counts = np.array([tally.proposed, tally.accepted], np.int64)
    for move in range(<int> MOVE_COUNT):
        tally.proposed[move] = tally.accepted[move] = 0
    return counts


cdef class Core:
    """The compiled part of one Markov chain. Only `halted` is safe to use from a second thread.

    A subclass points `rng` and `tally` at its own, and sets `started` while it has a valid state.
    """

    cdef Arena arena
    cdef Rng* rng
    cdef Tally* tally
    cdef bint started
    cdef volatile bint halt  # behind `halted`
    cdef bint undone  # set by an `iterate` that saw `halt`, and put its parameters back
    cdef readonly int64_t iterations  # how many it has made

    def __dealloc__(self):
        release(&self.arena)

    cdef require_memory(self, what):
        """Call it after allocating, and before touching any buffer."""
        if self.arena.exhausted:
            raise MemoryError(f"Not enough memory for a chain with {what}.")

    cdef require_state(self):
        """Call it before any move."""
        if not self.started:
            raise RuntimeError("The chain has no state.")

    @property
    def halted(self):
        """While it is set, `advance` and `sample` end early, between whole iterations."""
        return self.halt

    @halted.setter
    def halted(self, bint value):
        self.halt = value

    def get_rng(self):
        """The generator's four words."""
        return np.array([self.rng.words[j] for j in range(4)], np.uint64)

    def set_rng(self, const uint64_t[::1] words):
        """Seed the generator, or put it back as `get_rng` found it."""
        if words.shape[0] != 4 or not words[0] | words[1] | words[2] | words[3]:
            raise ValueError("A generator needs four words, not all 0.")
        for j in range(4):
            self.rng.words[j] = words[j]

    def take_tally(self):
        """Proposals and acceptances by move since the last call, as a (2, moves) array."""
        return taken_tally(self.tally)

    cdef void iterate(self) noexcept nogil:
        """Update every part of the state once."""

    cdef bint try_iteration(self) noexcept nogil:
        """Iterate unless halted, and say whether an iteration was made."""
        if self.halt:
            return False
        cdef Rng rng = self.rng[0]
        cdef Tally tally = self.tally[0]
        self.iterate()
        if self.undone:
            self.rng[0], self.tally[0] = rng, tally
        self.iterations += not self.undone
        return not self.undone

    cdef bind(self, trace):
        """Take views of the arrays that `record` writes."""

    cdef void record(self, Py_ssize_t draw) noexcept nogil:
        """Note the iteration just made, and keep it as this draw, unless that is -1."""

    def advance(self, int iterations):
        """Iterate, and record nothing."""
        self.require_state()
        with nogil:
            for _ in range(iterations):
                if not self.try_iteration():
                    break

    def sample(self, int iterations, trace):
        """Iterate, writing every `trace.stride`-th iteration since the trace began into it."""
        cdef int64_t done = trace.iterations, stride = trace.stride
        self.require_state()
        if not (stride >= 1 and done >= 0 and (done + iterations) // stride <= trace.capacity):
            raise ValueError("The trace is full.")
        self.bind(trace)
        with nogil:
            for _ in range(iterations):
                if not self.try_iteration():
                    break
                done += 1
                self.record(-1 if done % stride else done // stride - 1)
        trace.iterations = done
