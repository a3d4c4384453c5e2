# Updates of the cases' times: the infection-time proposals of the paper's section 3.4, and the
# removal times of counted cases. Each keeps the chain of infection unbroken (chi = 1 in section
# 2.2), which is to say that someone is infectious at every time from A to the last removal.

from epibnp._kernels.curve cimport RateTable
from epibnp._kernels.knot_moves cimport CurveChain
from epibnp._kernels.metropolis cimport Tally
from epibnp._kernels.rng cimport Rng
from epibnp._kernels.vector cimport VectorLoops

from .history cimport History
from .period cimport Period

# What a sweep over the infection times needs.
cdef struct Sweep:
    const RateTable* rate  # the current h, tabulated
    const Period* period  # the model's period, not the inflated one
    const VectorLoops* loops  # this, the generator and the tally are the chain's
    Rng* rng
    Tally* tally
    int crowd  # a case with this many more removals within a mean period gets one visit in eight
    double inflation  # proposed periods are this many times as long as the law gives

# The infection-time proposal, made in turn for the `count` cases that were removed earliest.
cdef void sweep_infection_times(const Sweep* sweep, History* history, int count) noexcept nogil
# Draw each counted case's removal time within its interval, then sort the cases by removal again.
# The paper has no such step, as its times are exact. `halted` is as in Outbreak.
cdef void sweep_removal_times(
    History* history, const Period* period, Rng* rng, volatile bint* halted
) noexcept nogil
# The log ratio of the first case's period density times the prior's exp(theta A), when the first
# infection moves from `before` to `after`.
cdef double log_lead_ratio(
    const History* history, const Period* period, double after, double before
) noexcept nogil
# The first-infection proposal, which moves the start of the curve's window too. The chain's
# likelihood must be attached, and the first infection must stay before `latest`.
cdef void move_first_infection(
    History* history, CurveChain* chain, const Period* period, double latest
) noexcept nogil
# The proposal of a new label for the first case. `always_accept` is a control for the tests.
cdef void relabel_first_case(
    History* history, const Period* period, Rng* rng, Tally* tally, bint always_accept
) noexcept nogil
