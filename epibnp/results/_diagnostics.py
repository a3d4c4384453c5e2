"""Rank-normalised split R-hat, and effective sample sizes for the bulk and the tails.

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021), as in ArviZ.
"""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from .._checks import Floats

R_HAT_LIMIT = 1.01
DEFAULT_MIN_ESS = 400
TAIL_SHARE = 0.5  # of min_ess, which the tails must reach
_LEAST_DRAWS = 8


@dataclasses.dataclass(frozen=True)
class Diagnostic:
    """How well the chains agree on one quantity, and how many independent draws they amount to.

    `ess` is for the bulk, and `tail_ess` for the worse of the 5% and 95% quantiles. That is NaN in
    a posterior that release 0.1.0 saved.
    """

    r_hat: float
    ess: float
    tail_ess: float = math.nan

    def share_of(self, min_ess: float) -> float:
        """How far the draws have got towards the effective sample sizes wanted."""
        return min(self.ess, self.tail_ess / TAIL_SHARE) / min_ess


def diagnose_all(quantities: Mapping[str, Floats]) -> dict[str, Diagnostic]:
    """Each array is (chain, draw). Constant ones are left out, given enough draws to tell."""
    return {
        name: diagnose(draws)
        for name, draws in quantities.items()
        if draws.shape[1] < _LEAST_DRAWS or draws.min() < draws.max()
    }


def worst(diagnostics: Mapping[str, Diagnostic]) -> Diagnostic:
    """The largest R-hat and the least ESS. A run in which nothing moved has not converged."""
    return Diagnostic(
        max((each.r_hat for each in diagnostics.values()), default=math.inf),
        min((each.ess for each in diagnostics.values()), default=0.0),
        min((each.tail_ess for each in diagnostics.values()), default=0.0),
    )


def has_converged(diagnostics: Mapping[str, Diagnostic], min_ess: float) -> bool:
    overall = worst(diagnostics)
    return overall.r_hat <= R_HAT_LIMIT and overall.share_of(min_ess) >= 1


def diagnose(draws: Floats) -> Diagnostic:
    if draws.shape[1] < _LEAST_DRAWS:
        return Diagnostic(math.inf, 0.0, 0.0)
    halves = _split(draws)
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves)))
    tails = (effective_size((halves <= end) * 1.0) for end in np.quantile(draws, [0.05, 0.95]))
    return Diagnostic(max(_r_hat(scores), _r_hat(folded)), effective_size(scores), min(tails))


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]]).astype(np.float64)


def _normal_scores(values: Floats) -> Floats:
    from scipy.special import ndtri

    # scipy.stats.rankdata would do, but importing it takes longer than a small fit.
    _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    scores: Floats = ndtri((ranks - 3 / 8) / (values.size + 1 / 4))
    return scores[which].reshape(values.shape)


def _r_hat(chains: Floats) -> float:
    if not np.ptp(chains, axis=1).any():
        return math.inf if np.ptp(chains) else 1.0
    within = chains.var(axis=1, ddof=1).mean()
    return math.sqrt(1 - 1 / chains.shape[1] + chains.mean(axis=1).var(ddof=1) / within)


def effective_size(chains: Floats) -> float:
    """Sums autocorrelations in pairs, while those are positive and falling (Geyer 1992)."""
    from scipy.fft import irfft, next_fast_len, rfft

    length = chains.shape[1]
    means = chains.mean(axis=1, keepdims=True)
    padded = next_fast_len(2 * length, real=True)
    power = (np.abs(rfft(chains - means, padded)) ** 2).mean(axis=0)
    covariance = irfft(power, padded)[:length] / length
    total_variance = covariance[0] + means.var(ddof=1)
    if not total_variance > 0:
        return float(chains.size)
    correlation = 1 - (covariance[0] * length / (length - 1) - covariance) / total_variance
    correlation[0] = 1
    pairs = correlation[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    ends = np.flatnonzero(pairs <= 0)
    used = int(ends[0]) if ends.size else pairs.size - 1
    time = 2 * np.minimum.accumulate(pairs[:used]).sum() - 1 + max(correlation[2 * used], 0)
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
