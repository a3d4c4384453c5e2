"""The only bridge between Python and the kernels.

Times are on the kernels' axis, and the callers validate the model. This module checks only what
memory safety rests on.
"""

include "_bridge/common.pxi"
include "_bridge/curves.pxi"
include "_bridge/period.pxi"
include "_bridge/outbreak.pxi"
include "_bridge/contacts.pxi"
include "_bridge/surveillance.pxi"
