# One chain on an outbreak whose cases interact.
#
# Between iterations the state is the courses, who was infected at home, the curve, mu, the three
# rates and the generator. The events follow from those, so where a run is split changes nothing.
#
# docs/samplers.md describes the sampler. Like the paper's, it keeps every infection time as
# augmented data (O'Neill and Roberts 1999).

from epibnp._kernels.curve cimport Curve
from epibnp._kernels.knot_moves cimport CurveChain
from epibnp._kernels.metropolis cimport Move, Tally, accept
from epibnp._kernels.rng cimport Rng
from epibnp._kernels.spread cimport Spread
from epibnp._outbreak.kernels.history cimport History
from epibnp._outbreak.kernels.period cimport Period

from .carried cimport Carried
from .cells cimport Cells
from .curve_likelihood cimport CurveLikelihood
from .households cimport Households
from .mixing cimport Course, Mixing
from .timeline cimport Timeline

cdef enum:
    TREND_CELLS = 128  # the cells of time on which the trend, and so a clock's speed, is constant

# The moves on the cases that are tallied. _core.CONTACT_MOVES names these, in this order.
cdef enum ContactMove:
    REDRAW  # the infection-time proposal: one case's periods, drawn from their laws
    NUDGE  # a symmetric step in one of a case's times
    SWAP  # two cases trade infection times
    FIRST_COURSE  # the first case's latent period is shifted whole
    PERIOD_RESCALE  # the removal rate, with every period and the curve (joint_moves.pyx)
    LATENT_RESCALE  # the same for the latent period's rate
    CROWD_SWEEP  # a sweep of the crowded cases on cells of time, accepted or rejected as one
    SLIDE  # knots of beta, with the infections under them (carried_moves.pyx)
    TRANSFER  # area between neighbouring coefficients, likewise
    CARRIED_BIRTH  # a knot, likewise
    CARRIED_DEATH

# The settings of an iteration, which _contacts/tuning.py adapts during warm-up.
cdef struct Schedule:
    bint plain  # whether to make only the paper's kinds of move
    int curve_moves  # in an iteration
    int carried_moves  # in an iteration: those on beta that carry the infections along
    Spread focus  # where in time they are made
    int crowd  # a case is crowded if this many on each side are recorded within a mean period
    double resolution  # cells of time in a mean period, for the sweep of the crowded cases
    int rescalings  # in an iteration, for each period whose rate is unknown
    double steps[2]  # the sd of a rescaling's step in the log rate: the period's, then the latent's
    double memory  # the weight that a step function's local mean carries from cell to cell
    double trend_edges[TREND_CELLS + 1]  # evenly spaced
    double trend[TREND_CELLS]  # s(t), the smoothed growth rate of the removals

# The chain's state, its data and its caches.
cdef struct Contacts:
    Mixing mixing  # how the curve becomes a rate of infection
    double lead_time_rate  # theta: the first infection A has the prior weight exp(theta A)
    double* earliest  # the bounds of each case's recorded time, both ascending
    double* latest  # equal to `earliest` for an exact time
    double* typical  # the recorded times, with counted cases spread evenly over their intervals
    Period period  # from becoming infectious to the recorded time
    Period latent  # from infection to becoming infectious, if mixing.latent
    Households households
    Timeline timeline  # every case's times
    CurveChain curve  # beta or h, with its prior
    CurveLikelihood likelihood  # of the curve, given the timeline
    Carried carried  # of an edit of beta together with the infections
    Schedule schedule
    Rng rng
    Tally curve_tally  # by Move
    Tally tally  # by ContactMove
    bint drop_jacobian  # an error, as a control for the tests
    double leniency  # added to the log acceptance ratio of a CROWD_SWEEP. Only 0 is exact

    # Scratch.
    Timeline trial  # a joint move's proposal
    Cells cells  # the timeline, as the sweep of the crowded cases sees it
    Course* saved_courses  # this and the next are as the iteration began, in case it is halted
    int* saved_at_home
    Curve saved_curve  # before the moves that carry the infections
    History sorter  # lets lay_out use the Outbreak model's sort
    double* counts  # infections from outside the household, by interval of the curve
    double* exposures  # the integral of the exposure, likewise


cdef inline bint accepts(Contacts* self, ContactMove move, double log_ratio) noexcept nogil:
    """Accept or reject a move on the cases, and count it. A ratio of NaN is a rejection."""
    return accept(&self.rng, &self.tally, <Move> <int> move, log_ratio)
