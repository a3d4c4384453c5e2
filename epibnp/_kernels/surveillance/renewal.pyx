"""Propose under the guide's approximation, stretch by stretch, and accept by the exact density."""

from libc.math cimport NAN, exp, isfinite, isnan, pow, sqrt
from libc.string cimport memcpy

from epibnp._kernels.memory cimport take_doubles
from epibnp._kernels.metropolis cimport BLOCK, DELAY, INFECTION_TIME, accept, impossible
from epibnp._kernels.rng cimport below, normal, uniform
from epibnp._kernels.surveillance.algebra cimport dot
from epibnp._kernels.surveillance.changes cimport (
    allocate_changes,
    copy_changes,
    draw_scales,
    evaluate_changes,
    postpone,
)
from epibnp._kernels.surveillance.counts cimport propose_scale, update_noise, weigh_cells
from epibnp._kernels.surveillance.guide cimport (
    allocate_guide,
    linearise,
    open_stretch,
    set_infections,
    take_aim,
    travel,
)
from epibnp._kernels.surveillance.layout_moves cimport move_layout
from epibnp._kernels.surveillance.stretch cimport (
    MAX_TERMS,
    allocate_stretch,
    apply_layout,
    close_zone,
    find_coefficients,
    find_residuals,
    open_zone,
    weigh,
)

cdef enum:
    ROUNDS = 6  # exact decisions in each visit to a zone
    MOST_MOVES = 60  # of the knots, between two of those
    DELAY_MOVES = 3
    FEW_LOG_INFECTIONS = 3


cdef void allocate_renewal(
    Renewal* renewal, Arena* arena, Counts* counts, Rng* rng, Tally* tally
) noexcept nogil:
    cdef int cells = renewal.process.cells
    renewal.guide.process = &renewal.process
    renewal.guide.counts = counts
    renewal.stretch.guide = &renewal.guide
    renewal.stretch.changes = &renewal.changes
    renewal.walk.stretch = &renewal.stretch
    renewal.walk.pace = 1.5 * renewal.generation_mean
    renewal.walk.rng = rng
    renewal.walk.tally = tally
    renewal.spare_changes = renewal.changes
    allocate_changes(&renewal.changes, arena)
    allocate_changes(&renewal.spare_changes, arena)
    allocate_guide(&renewal.guide, arena)
    allocate_stretch(&renewal.stretch, arena)
    renewal.aim = take_doubles(arena, cells)
    renewal.residuals = take_doubles(arena, cells)
    renewal.proposed_residuals = take_doubles(arena, cells)
    renewal.kept_path = take_doubles(arena, cells)


cdef void refresh(
    double* to, const double* residuals, int size, double share, Rng* rng
) noexcept nogil:
    """An autoregressive step, which leaves standard normal residuals so."""
    cdef double rest = sqrt(1 - share * share)
    cdef int i
    for i in range(size):
        to[i] = rest * residuals[i] + (share * normal(rng) if share > 0 else 0)


cdef inline double draw_share(Rng* rng) noexcept nogil:
    """Mostly a whole refresh. The small ones still move where the guide is poor."""
    return min(exp(1.5 - 3.5 * uniform(rng)), 1.0)


cdef inline void keep_path(Renewal* renewal) noexcept nogil:
    cdef const Guide* guide = &renewal.guide
    memcpy(
        renewal.kept_path, renewal.process.log_infections + guide.begin,
        (guide.end - guide.begin) * sizeof(double),
    )


cdef inline void restore_path(Renewal* renewal) noexcept nogil:
    cdef const Guide* guide = &renewal.guide
    memcpy(
        renewal.process.log_infections + guide.begin, renewal.kept_path,
        (guide.end - guide.begin) * sizeof(double),
    )
    set_infections(&renewal.process, guide.begin, guide.end)


cdef double propose(Renewal* renewal, bint knots, double* coefficients) noexcept nogil:
    """Moves that are reversible under the approximation. Returns the proposal's log weight."""
    cdef Walk* walk = &renewal.walk
    cdef Stretch* stretch = &renewal.stretch
    cdef double share = 0
    cdef int _
    walk.current = walk.kept
    if knots:
        # Long runs pay where the guide is good, and single moves where it is not.
        for _ in range(<int> pow(<int> MOST_MOVES, uniform(walk.rng))):
            move_layout(walk)
    else:
        share = 1 if renewal.approximate else draw_share(walk.rng)
        refresh(walk.current.residuals, walk.current.residuals, walk.current.size, share, walk.rng)
        share = 1 if renewal.approximate else draw_share(walk.rng)
    refresh(renewal.proposed_residuals, renewal.residuals, stretch.length, share, walk.rng)
    weigh(stretch, &walk.current)
    if isnan(walk.current.log_evidence):
        return NAN
    find_coefficients(stretch, &walk.current, coefficients)
    cdef double weight = apply_layout(stretch, &walk.current, coefficients, renewal.aim)
    return weight + travel(&renewal.guide, renewal.aim, renewal.proposed_residuals, True)


cdef bint is_near(const Guide* guide) noexcept nogil:
    """Whether the path has stayed where the approximation could mean anything."""
    cdef int t
    for t in range(guide.begin, guide.end):
        if not guide.process.log_infections[t] < max(guide.reference[t], 0.0) + 3:
            return False
    return True


cdef void visit(Renewal* renewal, double start, double end) noexcept nogil:
    cdef Walk* walk = &renewal.walk
    cdef Stretch* stretch = &renewal.stretch
    cdef double kept[MAX_TERMS]
    cdef double proposed[MAX_TERMS]
    cdef double weight, new_weight
    cdef int turn
    if not open_zone(stretch, start, end, &walk.kept, kept):
        return
    # Where the posterior has heavier tails than the guide, only a flatter guide can leave them.
    stretch.trust = 1
    if not renewal.approximate and uniform(walk.rng) < 0.2:
        stretch.trust = exp(-1.5 * uniform(walk.rng))
    weigh(stretch, &walk.kept)
    weight = apply_layout(stretch, &walk.kept, kept, renewal.aim)
    if isnan(walk.kept.log_evidence):
        return
    find_residuals(stretch, &walk.kept, kept)
    weight += travel(&renewal.guide, renewal.aim, renewal.residuals, False)
    keep_path(renewal)
    for turn in range(ROUNDS):
        new_weight = propose(renewal, turn % 3 != 1, proposed)
        if renewal.approximate:
            new_weight = weight = 0 if isfinite(new_weight) and is_near(&renewal.guide) else NAN
        if accept(walk.rng, walk.tally, BLOCK, new_weight - weight):
            weight = new_weight
            walk.kept = walk.current
            memcpy(kept, proposed, walk.kept.size * sizeof(double))
            renewal.residuals, renewal.proposed_residuals = (
                renewal.proposed_residuals, renewal.residuals
            )
            keep_path(renewal)
    apply_layout(stretch, &walk.kept, kept, renewal.aim)
    restore_path(renewal)
    close_zone(stretch, &walk.kept, kept)


cdef void sweep(Renewal* renewal, double width) noexcept nogil:
    """Visit zones that tile the window from a random phase."""
    cdef double start = renewal.changes.start, last = renewal.changes.end
    cdef double end = start + width * (0.25 + 0.75 * uniform(renewal.walk.rng))
    while start < last:
        if end > last - 0.25 * width:
            end = last
        visit(renewal, start, end)
        start = end
        end += width


cdef void revisit_start(Renewal* renewal) noexcept nogil:
    """The first changes trade against the seeding, far from linearly, so they mix slowest."""
    cdef double start = renewal.changes.start, width
    cdef int _
    for _ in range(<int> (renewal.process.cells / (24 * renewal.generation_mean))):
        width = 2 * exp(1.4 * uniform(renewal.walk.rng)) * renewal.generation_mean
        visit(renewal, start, min(start + width, renewal.changes.end))


cdef void refresh_path(Renewal* renewal) noexcept nogil:
    """Redraw short stretches under the present R, where few infections make chance large."""
    cdef Walk* walk = &renewal.walk
    cdef Guide* guide = &renewal.guide
    cdef int width = 2 + <int> (1.5 * renewal.generation_mean), cells = renewal.process.cells
    cdef int begin = 0, end = 1 + below(walk.rng, width)
    cdef double ratio
    while begin < cells:
        end = min(end, cells)
        if guide.reference[(begin + end) // 2] < FEW_LOG_INFECTIONS:
            open_stretch(guide, begin, end)
            take_aim(guide, renewal.aim, renewal.proposed_residuals)
            ratio = -travel(guide, renewal.aim, renewal.residuals, False)
            keep_path(renewal)
            refresh(
                renewal.residuals, renewal.residuals, end - begin, draw_share(walk.rng), walk.rng
            )
            ratio += travel(guide, renewal.aim, renewal.residuals, True)
            if not accept(walk.rng, walk.tally, INFECTION_TIME, ratio):
                restore_path(renewal)
        begin = end
        end += width


cdef double whole_weight(Renewal* renewal, bint forward) noexcept nogil:
    """The log density in terms of the residuals of the whole window."""
    cdef Process* process = &renewal.process
    cdef double level = renewal.changes.level / renewal.changes.level_sd
    evaluate_changes(&renewal.changes, process.log_reproduction)
    linearise(&renewal.guide)
    open_stretch(&renewal.guide, 0, process.cells)
    take_aim(&renewal.guide, renewal.aim, renewal.proposed_residuals)
    return travel(&renewal.guide, renewal.aim, renewal.residuals, forward) - 0.5 * (
        level * level + renewal.changes.tether
        * dot(process.log_reproduction, process.log_reproduction, process.cells)
    )


cdef void update_delay(Renewal* renewal) noexcept nogil:
    """A longer delay with everything earlier explains the counts about as well."""
    cdef Counts* counts = renewal.guide.counts
    cdef Walk* walk = &renewal.walk
    cdef double scale = 1, kept_scale, ratio, new_weight, weight = whole_weight(renewal, False)
    cdef int _
    keep_path(renewal)
    for _ in range(DELAY_MOVES):
        kept_scale = counts.delay.scale
        ratio = propose_scale(&counts.delay, walk.rng, &scale)
        copy_changes(&renewal.spare_changes, &renewal.changes)
        if isnan(ratio) or not postpone(
            &renewal.changes, (kept_scale - scale) * counts.delay.excess[0]
        ):
            impossible(walk.tally, DELAY)
        else:
            counts.delay.scale = scale
            weigh_cells(counts)
            new_weight = whole_weight(renewal, True)
            if accept(walk.rng, walk.tally, DELAY, ratio + new_weight - weight):
                weight = new_weight
                keep_path(renewal)
                continue
        counts.delay.scale = kept_scale
        copy_changes(&renewal.changes, &renewal.spare_changes)
    weigh_cells(counts)
    restore_path(renewal)
    evaluate_changes(&renewal.changes, renewal.process.log_reproduction)


cdef void renewal_iteration(Renewal* renewal) noexcept nogil:
    cdef Process* process = &renewal.process
    cdef Counts* counts = renewal.guide.counts
    cdef Rng* rng = renewal.walk.rng
    cdef int turn
    evaluate_changes(&renewal.changes, process.log_reproduction)
    set_infections(process, 0, process.cells)
    for turn in range(2):
        # A small count allows far fewer infections than its normal approximation does.
        renewal.guide.doubt = 0
        if not renewal.approximate and uniform(rng) < 0.3:
            renewal.guide.doubt = exp(3 * uniform(rng))
        linearise(&renewal.guide)
        if turn == 0:
            refresh_path(renewal)
        sweep(renewal, 8 * exp(1.4 * uniform(rng)) * renewal.generation_mean)
        revisit_start(renewal)
    draw_scales(&renewal.changes, rng)
    update_noise(counts, process.infections, rng, renewal.walk.tally)
    if counts.delay.firmness > 0 and not renewal.approximate:
        update_delay(renewal)
