# One iteration of a chain whose cases interact, and what is kept of it.

from epibnp._kernels.memory cimport Arena

from .state cimport Contacts
from .timeline cimport Kind, Timeline

# Take the buffers for `size` cases. The mixing, the curve's prior and the number of households must
# be set first.
cdef void allocate_contacts(Contacts* self, Arena* arena, int size, bint spline) noexcept nogil
# Update the cases, then the rates, then the curve. The timeline must have been laid out.
# If another thread sets `halted` during the cases, it undoes them all and returns False. The caller
# must then put the generator back.
cdef bint contact_iteration(Contacts* self, volatile bint* halted) noexcept nogil

# For each of the ascending `grid` times, write the infections so far and the number infectious.
cdef void read_counts(
    const Timeline* timeline, const double* grid, int size, int* infected, int* infectious
) noexcept nogil
# Write the times of the events of one kind that have these ascending ranks, counted from 1.
cdef void read_milestones(
    const Timeline* timeline, Kind kind, const int* ranks, int size, double* times
) noexcept nogil
