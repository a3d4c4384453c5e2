"""One iteration: sweep the cases, integrate most of them out, move the curve, put them back."""

from epibnp._kernels.curve cimport allocate_curve, copy_curve, tabulate
from epibnp._kernels.curve_prior cimport draw_coefficient_rate
from epibnp._kernels.knot_moves cimport (
    CurveChain,
    begin_start_edit,
    birth_or_death,
    move_knot,
    scale_heights,
)
from epibnp._kernels.metropolis cimport BLOCK, REFIT_FIRST_INFECTION, accept, impossible
from epibnp._kernels.refit_moves cimport (
    draw_margin,
    draw_step,
    refit,
    refit_birth,
    refit_coefficients,
    refit_death,
    refit_move,
    refit_stretch,
)
from epibnp._kernels.rng cimport below, uniform
from epibnp._kernels.spread cimport Spread

from .collapsed cimport allocate_collapsed, attach_rows, grouping_error
from .history cimport History
from .imputation cimport Imputer, impute
from .infection_moves cimport log_lead_ratio, move_first_infection
from .outbreak cimport update_cases, update_curve
from .period cimport mean_period, period_variation
from .rate_move cimport move_removal_rate
from .rows cimport allocate_rows, build_rows
from .witnesses cimport allocate_witnesses, find_witnesses


cdef void allocate_fast(Fast* self, Arena* arena, Outbreak* outbreak) noexcept nogil:
    cdef int max_knots = outbreak.curve.prior.max_knots
    self.outbreak = outbreak
    allocate_witnesses(&self.witnesses, arena, &outbreak.history)
    allocate_rows(&self.rows, arena, &outbreak.history, max_knots)
    allocate_collapsed(
        &self.collapsed, arena, &self.rows, max_knots, outbreak.period.law, outbreak.loops
    )
    allocate_curve(&self.saved, arena, outbreak.curve.current.spline, max_knots)


cdef void renew_witnesses(Fast* self) noexcept nogil:
    """One sweep in three proposes inflated periods.

    A late case that was infected at the peak, long before, would seldom accept an ordinary period,
    since h is far lower there. As a witness it would then hold the removal rate down.
    """
    cdef Outbreak* outbreak = self.outbreak
    cdef double inflation = 1 + 3 * period_variation(&outbreak.period)
    update_cases(outbreak, self.tuning.crowd, 1 if below(&outbreak.rng, 3) else inflation)


cdef void renew_curve(Fast* self, double leniency) noexcept nogil:
    cdef Outbreak* outbreak = self.outbreak
    cdef Imputer imputer = Imputer(
        &outbreak.history, &self.witnesses, &outbreak.table, &outbreak.period, &outbreak.rng,
        outbreak.loops, self.tuning.patience,
    )
    cdef double error = 0
    if not collapse(self):
        update_curve(outbreak, self.tuning.moves)
        return
    if self.rows.grouped_count:
        error = grouping_error(&self.collapsed, &outbreak.curve.current)
    for _ in range(self.tuning.blocks):
        draw_coefficient_rate(&outbreak.curve.prior, &outbreak.curve.current, &outbreak.rng)
        if self.rows.grouped_count:
            error = corrected_block(self, error, leniency)
        else:
            make_moves(self, self.tuning.moves)
    tabulate(&outbreak.table, &outbreak.curve.current)
    impute(&imputer)


cdef bint collapse(Fast* self) noexcept nogil:
    cdef Outbreak* outbreak = self.outbreak
    outbreak.curve.likelihood = &self.collapsed.base
    return (
        find_witnesses(&self.witnesses, &outbreak.history)
        and build_rows(&self.rows, &outbreak.history, &self.witnesses, &self.tuning.grouping)
        and attach_rows(&self.collapsed, &outbreak.curve.current, outbreak.period.rate)
    )


cdef double corrected_block(Fast* self, double error, double leniency) noexcept nogil:
    """Use a block of moves on the grouped likelihood as one proposal for the exact one.

    The block is reversible for the grouped posterior, so the acceptance ratio is the change in
    exact / grouped. Takes and returns the log of that quotient at the current state.

    This is Liu's (2001) surrogate transition, a form of delayed acceptance (Christen and Fox 2005).
    """
    cdef Outbreak* outbreak = self.outbreak
    cdef Curve* curve = &outbreak.curve.current
    cdef double rate = outbreak.period.rate, new_error
    copy_curve(&self.saved, curve)
    make_moves(self, self.tuning.moves)
    new_error = grouping_error(&self.collapsed, curve)
    if accept(&outbreak.rng, &outbreak.tally, BLOCK, new_error - error + leniency):
        return new_error
    copy_curve(curve, &self.saved)
    outbreak.period.rate = rate
    outbreak.history.infection[outbreak.history.first] = curve.edges[0]
    attach_rows(&self.collapsed, curve, rate)
    return error


cdef void make_moves(Fast* self, int moves) noexcept nogil:
    """Pick reversible moves with fixed probabilities, which makes the whole run reversible."""
    cdef Outbreak* outbreak = self.outbreak
    cdef CurveChain* chain = &outbreak.curve
    cdef const Spread* focus = &self.tuning.focus
    cdef double u
    cdef int choice, option
    for _ in range(moves):
        u = uniform(chain.rng)
        choice = 0
        for option in range(<int> CHOICE_COUNT - 1):
            choice += self.tuning.cumulative[option] < u
        if choice == CHOOSE_BIRTH_DEATH:
            birth_or_death(chain)
        elif choice == CHOOSE_KNOT_MOVE:
            move_knot(chain)
        elif choice == CHOOSE_HEIGHT:
            scale_heights(chain)
        elif choice == CHOOSE_FIRST_INFECTION:
            move_first_infection(&outbreak.history, chain, &outbreak.period, latest_start(self))
        elif choice <= <int> CHOOSE_REFIT_DOUBLE_BIRTH_DEATH:
            if below(chain.rng, 2):
                refit_birth(chain, focus, 1 + choice - <int> CHOOSE_REFIT_BIRTH_DEATH)
            else:
                refit_death(chain, focus, 1 + choice - <int> CHOOSE_REFIT_BIRTH_DEATH)
        elif choice == CHOOSE_REFIT_MOVE:
            refit_move(chain, focus)
        elif choice == CHOOSE_REFIT_STRETCH:
            refit_stretch(chain, focus)
        elif choice == CHOOSE_REFIT:
            refit_coefficients(chain, focus)
        elif choice == CHOOSE_REFIT_FIRST_INFECTION:
            refit_first_infection(self)
        else:
            move_removal_rate(outbreak, &self.collapsed, &self.witnesses, self.tuning.rate_step)


cdef inline double latest_start(const Fast* self) noexcept nogil:
    """Return the time that A must precede: the next witness's infection, and every removal.

    The likelihood alone cannot be trusted to enforce it: grouping or rounding may hide a zero.
    """
    cdef const History* history = &self.outbreak.history
    cdef double latest = history.removal[0]
    if history.intervals:
        latest = min(history.removal[history.first], history.edges[1])
    return min(latest, self.rows.anchor_time[0]) if self.rows.anchors else latest


cdef bint refit_first_infection(Fast* self) noexcept nogil:
    """Take a symmetric step in the first infection, and redraw the coefficients near it."""
    cdef Outbreak* outbreak = self.outbreak
    cdef CurveChain* chain = &outbreak.curve
    cdef double before = chain.current.edges[0]
    cdef double after = before + 3 * draw_step(chain) * mean_period(&outbreak.period)
    if not after < latest_start(self):
        return impossible(chain.tally, REFIT_FIRST_INFECTION)
    begin_start_edit(chain, after, draw_margin(chain))
    if not refit(
        chain,
        REFIT_FIRST_INFECTION,
        log_lead_ratio(&outbreak.history, &outbreak.period, after, before),
    ):
        return False
    outbreak.history.infection[outbreak.history.first] = after
    return True
