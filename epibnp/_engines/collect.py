"""Turn chains into a posterior."""

import warnings
from collections.abc import Sequence

from ..results._diagnostics import diagnose_all, has_converged
from ..results._doubts import convergence_doubt
from ..results._posterior import Posterior
from .protocol import AnyChain, Engine


def collect(
    engine: Engine[AnyChain], chains: Sequence[AnyChain], *, min_ess: float, why_stopped: str
) -> Posterior:
    """Copy the chains' traces into a posterior, and warn the public caller of any doubts."""
    posterior = engine.results(chains)
    posterior.acceptance = engine.acceptance(chains)
    posterior.diagnostics = diagnose_all(engine.monitored(chains))
    posterior.converged = has_converged(posterior.diagnostics, min_ess)

    doubts = list(engine.doubts(posterior))
    if not posterior.converged:
        doubts.insert(0, convergence_doubt(posterior.diagnostics, min_ess, why_stopped))
    posterior.warnings = tuple(str(doubt) for doubt in doubts)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return posterior
