"""Reasons not to take a posterior at face value."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import ConvergenceWarning
from .._messages import Message, Option, named
from ._diagnostics import R_HAT_LIMIT, TAIL_SHARE, Diagnostic

_BINDING_SHARE = 0.02
_FEW_CASES = 10


def convergence_doubt(
    diagnostics: Mapping[str, Diagnostic], min_ess: float, why_stopped: str
) -> ConvergenceWarning:
    findings = []
    if diagnostics:
        name = max(diagnostics, key=lambda each: diagnostics[each].r_hat)
        if diagnostics[name].r_hat > R_HAT_LIMIT:
            findings.append(
                f"R-hat is {diagnostics[name].r_hat:.3f} for {name} (limit {R_HAT_LIMIT})"
            )
        name = min(diagnostics, key=lambda each: diagnostics[each].ess)
        if diagnostics[name].ess < min_ess:
            findings.append(
                f"the effective sample size is {diagnostics[name].ess:.0f} for {name} "
                f"(wanted {min_ess:g})"
            )
        name = min(diagnostics, key=lambda each: diagnostics[each].tail_ess)
        if not findings and diagnostics[name].tail_ess < TAIL_SHARE * min_ess:
            findings.append(
                f"the effective sample size is {diagnostics[name].tail_ess:.0f} for the tails of "
                f"{name} (wanted {TAIL_SHARE * min_ess:g})"
            )
    return ConvergenceWarning(
        f"Not converged: {' and '.join(findings) or 'nothing moved'}. "
        f"Do not rely on these results. ",
        why_stopped,
    )


def curve_doubts(limit: int | None, knots: NDArray[Any], total: int) -> list[str]:
    """Those that any model can raise."""
    doubts: list[str] = []
    share = float(np.mean(knots == limit))
    if limit and share > _BINDING_SHARE:
        finding = (
            f" is binding: {share:.0%} of draws have that many knots, so the curve may be "
            "smoother than the data support. Raise "
        )
        doubts.append(Message(Option("max_knots", limit), finding, named("max_knots"), "."))
    if total <= _FEW_CASES:
        doubts.append(
            f"With only {total} cases, the curve mostly reflects its prior. "
            "Compare the results under other priors before drawing conclusions."
        )
    return doubts
