# The sampler behind method="auto". docs/samplers.md explains why it is exact.
#
# It is a collapsed sampler in the sense of Liu (1994): the curve moves with most infection times
# integrated out, and those are then drawn afresh. The witnesses that make this possible are this
# project's own.

from epibnp._kernels.curve cimport Curve
from epibnp._kernels.memory cimport Arena
from epibnp._kernels.spread cimport Spread

from .collapsed cimport Collapsed
from .outbreak cimport Outbreak
from .rows cimport Grouping, Rows
from .witnesses cimport Witnesses

# The moves that a block picks from. _core.BLOCK_MOVES names these, in this order.
cdef enum Choice:
    CHOOSE_BIRTH_DEATH  # the paper's proposals, down to the first infection
    CHOOSE_KNOT_MOVE
    CHOOSE_HEIGHT
    CHOOSE_FIRST_INFECTION
    CHOOSE_REFIT_BIRTH_DEATH  # of one knot; this and the next five redraw coefficients
    CHOOSE_REFIT_DOUBLE_BIRTH_DEATH  # of two knots; make_moves needs it straight after that of one
    CHOOSE_REFIT_MOVE
    CHOOSE_REFIT_STRETCH
    CHOOSE_REFIT
    CHOOSE_REFIT_FIRST_INFECTION
    CHOOSE_REMOVAL_RATE  # see rate_move.pxd
    CHOICE_COUNT  # not a move: how many there are

# The settings that warm-up adapts. They are fixed once it ends.
cdef struct Tuning:
    int blocks  # in an iteration
    int moves  # in a block
    Grouping grouping  # which exact times are grouped
    double rate_step  # the scale of a step in the log removal rate
    double cumulative[<int> CHOICE_COUNT]  # probabilities of the choices
    Spread focus  # where in time the refit moves are made
    int crowd  # see Sweep
    int patience  # see Imputer

# What the fast sampler adds to a chain. All but the tuning is rebuilt in each iteration.
cdef struct Fast:
    Outbreak* outbreak  # the chain's state
    Tuning tuning
    Witnesses witnesses  # the cases that are not integrated out
    Rows rows  # the data, given the witnesses
    Collapsed collapsed  # the likelihood of those rows
    Curve saved  # the curve before a block, in case the block is rejected

# Take the buffers. Call allocate_outbreak first.
cdef void allocate_fast(Fast* self, Arena* arena, Outbreak* outbreak) noexcept nogil
# Find the witnesses and point the curve's moves at the collapsed likelihood. If that cannot be set
# up, return False: the caller must then attach another likelihood.
cdef bint collapse(Fast* self) noexcept nogil
# Make randomly picked moves on the collapsed likelihood, after collapse has succeeded. The cases
# that are not witnesses are then out of date until they are imputed.
cdef void make_moves(Fast* self, int moves) noexcept nogil
# The first half of an iteration, which leaves the curve alone.
cdef void renew_witnesses(Fast* self) noexcept nogil
# The second: move the curve, and put the cases back. `leniency` is added to the log acceptance
# ratio of each block of moves on grouped times. Only 0 is exact.
cdef void renew_curve(Fast* self, double leniency) noexcept nogil
