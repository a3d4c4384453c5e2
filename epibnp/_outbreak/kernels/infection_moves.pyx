"""The three infection-time proposals, and the removal times of counted cases."""

from libc.math cimport INFINITY, exp, log

from epibnp._kernels.curve cimport tabulated_rate
from epibnp._kernels.knot_moves cimport begin_start_edit, decide
from epibnp._kernels.metropolis cimport FIRST_INFECTION, INFECTION_TIME, RELABEL, accept, impossible
from epibnp._kernels.rng cimport below, exponential, uniform

from .history cimport infected_before, sort_infections, sort_removals
from .period cimport draw_period, log_density_ratio, mean_period

cdef enum:
    STOCK = 64  # how many logs of uniforms are computed at once


cdef void sweep_infection_times(const Sweep* sweep, History* history, int count) noexcept nogil:
    """Propose a new infection time for each of them but the first case, from the last removal back.

    chi holds if at each removal but the last, some case removed later is already infected. Let
    uncovered[i] be the first removal that the cases before i leave without such a case. Unless a
    case after i is infected by then, case i must be: that is the whole check, and it is O(1).
    Here a removal means the recorded time plus `infectious_after`.

    The proposal is the period's law cut to the legal times, so f cancels and the acceptance
    ratio is h(new) / h(old). An inflated proposal g does not cancel, and the ratio gains the
    change in f / g.
    """
    cdef double* infection = history.infection
    cdef const double* removal = history.removal
    cdef int* uncovered = history.case_scratch
    cdef double start = infection[history.first], after = history.infectious_after
    cdef double gap_start = removal[0] + after, latest, time
    cdef double mean = mean_period(sweep.period), earliest_later = INFINITY, level
    cdef Period proposal = sweep.period[0]
    proposal.rate /= sweep.inflation
    cdef double logs[STOCK]  # of uniforms: cheaper in bulk
    cdef Rng rng = sweep.rng[0]  # a local copy can stay in registers
    cdef int i, gap = 0, stock = 0, proposed = 0, accepted = 0, turn = below(&rng, 8)
    cdef bint taken, crowded
    for i in range(count, history.size):
        if infection[i] < earliest_later:
            earliest_later = infection[i]
    for i in range(count):
        uncovered[i] = gap
        if infection[i] <= gap_start:
            gap = i
            gap_start = removal[i] + after
    for i in range(count - 1, -1, -1):
        crowded = sweep.crowd < history.size - i and removal[i + sweep.crowd] - removal[i] < mean
        if i != history.first and (not crowded or (i & 7) == turn):
            latest = removal[uncovered[i]] + after
            if earliest_later <= latest or removal[i] < latest:
                latest = removal[i]
            if proposal.law != NULL:
                time = removal[i] - draw_period(
                    &proposal, &rng, removal[i] - latest, removal[i] - start
                )
            else:
                if stock == 0:
                    stock = restock(sweep.loops, &rng, logs, min(<int> STOCK, (i + 4) & ~3))
                stock -= 1
                # The period has no memory. Only if it overshoots the start is its cut law needed.
                time = latest + logs[stock] * (mean * sweep.inflation)
                if time <= start:
                    time = latest - draw_period(&proposal, &rng, 0, latest - start)
            proposed += 1
            if start < time < latest:
                level = uniform(&rng) * tabulated_rate(sweep.rate, infection[i])
                if sweep.inflation != 1:
                    level *= exp(
                        log_density_ratio(&proposal, removal[i] - time, removal[i] - infection[i])
                        - log_density_ratio(
                            sweep.period, removal[i] - time, removal[i] - infection[i]
                        )
                    )
                taken = level < tabulated_rate(sweep.rate, time)
                infection[i] = time if taken else infection[i]
                accepted += taken
        earliest_later = min(earliest_later, infection[i])
    sweep.rng[0] = rng
    sweep.tally.proposed[<int> INFECTION_TIME] += proposed
    sweep.tally.accepted[<int> INFECTION_TIME] += accepted


cdef inline int restock(const VectorLoops* loops, Rng* rng, double* logs, int count) noexcept nogil:
    """Fill `logs` with the logs of `count` uniforms, a multiple of 4, and return `count`."""
    cdef int i
    for i in range(count):
        logs[i] = uniform(rng)
    loops.logarithms(logs, count)
    return count


cdef void sweep_removal_times(
    History* history, const Period* period, Rng* rng, volatile bint* halted
) noexcept nogil:
    """Draw each counted case's removal time inside its interval, from its exact conditional.

    This mirrors sweep_infection_times in time: at each infection but the first, some case infected
    earlier must not yet be removed.
    """
    cdef const double* sorted_infections = history.sorted_infections
    cdef double* removal = history.removal
    cdef int* uncovered = history.bucket_ends
    cdef int* interval_of = history.case_scratch
    cdef int rank, i, j, gap = history.size - 1
    cdef double latest_earlier = -INFINITY, infected, earliest, latest, time
    cdef double after = history.infectious_after
    if halted != NULL and halted[0]:
        return
    sort_infections(history)
    for j in range(history.intervals):
        for i in range(history.offsets[j], history.offsets[j + 1]):
            interval_of[i] = j
    for rank in range(history.size - 1, -1, -1):
        uncovered[rank] = gap
        if removal[history.order[rank].index] >= sorted_infections[gap] - after:
            gap = rank
    for rank in range(history.size):
        if halted != NULL and halted[0]:
            return
        i = history.order[rank].index
        infected = sorted_infections[rank]
        earliest = sorted_infections[uncovered[rank]] - after
        if latest_earlier >= earliest or earliest < infected:
            earliest = infected
        earliest = max(earliest, history.edges[interval_of[i]])
        latest = history.edges[interval_of[i] + 1]
        time = infected + draw_period(period, rng, earliest - infected, latest - infected)
        if earliest < time < latest:
            removal[i] = time
        latest_earlier = max(latest_earlier, removal[i])
    sort_removals(history)


cdef double log_lead_ratio(
    const History* history, const Period* period, double after, double before
) noexcept nogil:
    cdef double removal = history.removal[history.first]
    return (
        log_density_ratio(period, removal - after, removal - before)
        + history.lead_time_rate * (after - before)
    )


cdef void move_first_infection(
    History* history, CurveChain* chain, const Period* period, double latest
) noexcept nogil:
    """Propose A an exponential time before the earliest of `latest`, the first knot and removal.

    The removal is the first case's own. The exponential's rate is the paper's, theta + gamma, plus
    the first height for steps. It does not depend on A, so the proposal ratio is
    exp(-rate (after - before)).
    """
    cdef double before = chain.current.edges[0], after
    cdef double rate = history.lead_time_rate + 1 / mean_period(period)
    if not chain.current.spline:
        rate += chain.current.coefficients[0]
    latest = min(latest, history.removal[history.first])
    after = min(latest, chain.current.edges[1 + chain.current.free_ends])
    after -= exponential(chain.rng) / rate
    if not after < latest:
        impossible(chain.tally, FIRST_INFECTION)
        return
    begin_start_edit(chain, after, 0)
    if decide(
        chain,
        FIRST_INFECTION,
        log_lead_ratio(history, period, after, before) - rate * (after - before),
    ):
        history.infection[history.first] = after


cdef void relabel_first_case(
    History* history, const Period* period, Rng* rng, Tally* tally, bint always_accept
) noexcept nogil:
    """Swap infection times between the first case and one infected before its removal.

    Only the two periods change, and exponential ones keep their joint density. There are
    N(R_first) choices forward and N(R_other) back, where N(r) counts the infections before r, so
    the ratio is not 1. `always_accept` ignores that, as the paper does, and exists only to show
    that the tests can tell.
    """
    cdef double* infection = history.infection
    cdef double removal = history.removal[history.first], log_ratio = 0
    cdef int choices = infected_before(history, removal), other = 0
    cdef int skip = below(rng, choices)
    while other < history.size - 1 and (skip > 0 or infection[other] >= removal):
        skip -= infection[other] < removal
        other += 1
    if not always_accept:
        log_ratio = log(<double> choices / infected_before(history, history.removal[other]))
    if period.law != NULL:
        log_ratio += log_density_ratio(
            period, removal - infection[other], removal - infection[history.first]
        ) + log_density_ratio(
            period,
            history.removal[other] - infection[history.first],
            history.removal[other] - infection[other],
        )
    if accept(rng, tally, RELABEL, log_ratio):
        infection[other], infection[history.first] = infection[history.first], infection[other]
        history.first = other
