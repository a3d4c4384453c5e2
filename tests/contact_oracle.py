"""Mass action, latency and households by brute force, sharing no method with the sampler.

Models are described as in the reference file, with these further keys:
    contact: whether the curve is beta. The reference file implies it by `population`.
    latent_prior, latent_shape: a gamma latent period.
    period_range: a uniform period.
    homes, sizes, within_prior: each case's household, each household's size, and lambda's prior.
"""

import numpy as np
from oracles import _basis, draw_coefficients, weighted_means


def is_mass_action(spec):
    return spec.get("contact", "population" in spec)


def importance_means(spec, size, seed=0):
    """Posterior means and standard errors. Periods come from their laws, the rest from priors."""
    return weighted_means(_weighted_draws, spec, size, seed)


def _courses(spec, size, rng):
    """Each case's three times, T, and the rates; but only for the unbroken chains."""
    if "times" in spec:
        recorded, end = np.tile(np.array(spec["times"], float), (size, 1)), max(spec["times"])
    else:
        days = np.repeat(np.arange(len(spec["counts"])), spec["counts"])
        recorded, end = days + rng.random((size, days.size)), days.max() + 1
    rates = {}

    def lengths(name, prior, shape):
        rates[name] = rng.gamma(spec[prior][0], 1 / spec[prior][1], size)
        return rng.gamma(spec.get(shape, 1), size=recorded.shape) / rates[name][:, None]

    if "period_range" in spec:
        onset = recorded - rng.uniform(*spec["period_range"], recorded.shape)
    else:
        onset = recorded - lengths("removal_rate", "removal_prior", "period_shape")
    infection = onset
    if "latent_prior" in spec:
        infection = onset - lengths("latent_rate", "latent_prior", "latent_shape")
    after = spec.get("infectious_after", 0)
    removal = recorded + after
    sourceless = (_covering(onset, removal, infection).sum(axis=2) == 0).sum(axis=1)
    kept = sourceless == 1
    rates = {name: values[kept] for name, values in rates.items()}
    return infection[kept], onset[kept], removal[kept], end + after, rates


def _covering(onset, removal, times):
    """Whether (draw, time, case) is infectious."""
    return (onset[:, None] < times[..., None]) & (times[..., None] <= removal[:, None])


def _weighted_draws(spec, knots, size, rng):
    infection, onset, removal, end, draws = _courses(spec, size, rng)
    size, start = len(infection), infection.min(axis=1, keepdims=True)
    places = np.sort(rng.random((size, 2 * knots + 1)))[:, 1::2]
    edges = np.hstack([start, start + places * (end - start), np.full((size, 1), end)])
    if spec["rate"] == "constant":
        coefficients = rng.gamma(spec["contact_prior"][0], 1 / spec["contact_prior"][1], (size, 1))
        draws["contact_rate"] = coefficients[:, 0]
    else:
        free_ends = spec["rate"] == "spline" and is_mass_action(spec)
        coefficients = draw_coefficients(spec, knots + 2 * free_ends, size, rng)
    if "homes" in spec:
        draws["household_rate"] = rng.gamma(
            spec["within_prior"][0], 1 / spec["within_prior"][1], size
        )
    history = History(spec, infection, onset, removal, edges, coefficients)
    log_weight, at_home = history.log_likelihood(draws.get("household_rate"))
    draws |= {"first_infection": start[:, 0], "knots": np.full(size, knots)}
    if "homes" in spec:
        draws["household_share"] = at_home / (infection.shape[1] - 1)
    for time in spec["at"]:
        at = np.full((size, 1), time)
        draws[f"infection_rate@{time}"] = (history.curve(at) * history.exposure(at))[:, 0]
        draws[f"infectives@{time}"] = history.infectives(at)[:, 0]
    return np.exp(log_weight + spec["lead_time_rate"] * start[:, 0]), draws


class History:
    """Whole outbreaks, one to a row. Functions of time take and give (row, time)."""

    def __init__(self, spec, infection, onset, removal, edges, coefficients):
        self.spec, self.infection, self.onset, self.removal = spec, infection, onset, removal
        self.edges, self.degree = edges, 2 if spec["rate"] == "spline" else 0
        zeros = self.degree and not is_mass_action(spec)
        self.coefficients = np.pad(coefficients, [(0, 0), (int(zeros), int(zeros))])

    def curve(self, times):
        knots = np.pad(self.edges, [(0, 0), (self.degree, self.degree)], "edge")
        columns = [_basis(knots, self.degree, column[:, None]) for column in times.T]
        return np.transpose([(self.coefficients * basis).sum(axis=1) for basis in columns])

    def infectives(self, times):
        return _covering(self.onset, self.removal, times).sum(axis=2)

    def susceptibles(self, times):
        infected = (self.infection[:, None] < times[..., None]).sum(axis=2)
        return self.spec.get("population", 2 * self.infection.shape[1]) - infected

    def exposure(self, times):
        if is_mass_action(self.spec):
            return self.susceptibles(times) * self.infectives(times)
        active = self.infectives(times) > 0 if "latent_prior" in self.spec else True
        return (self.susceptibles(times) > 0) & active

    def _stretches(self):
        """The middle and width of each stretch of time in which nothing happens."""
        breaks = np.sort(np.hstack([self.infection, self.onset, self.removal, self.edges]))
        return (breaks[:, 1:] + breaks[:, :-1]) / 2, np.diff(breaks)

    def escape(self):
        """The integral of the rate of infection from outside the household."""
        middles, widths = self._stretches()
        nodes = np.polynomial.legendre.leggauss(1 + self.degree // 2)[0]
        heights = np.mean([self.curve(middles + node * widths / 2) for node in nodes], axis=0)
        return (heights * widths * self.exposure(middles)).sum(axis=1)

    def log_likelihood(self, household_rate):
        """And the expected number of infections at home."""
        (middles, widths), escape, at = self._stretches(), self.escape(), self.infection
        outside = self.curve(at) * self.exposure(at) / self.susceptibles(at)
        within = np.zeros_like(outside)
        homes = np.array(self.spec.get("homes", []))
        for home, members in enumerate(self.spec.get("sizes", [])):
            own = homes == home
            ill = self.onset[:, own], self.removal[:, own]
            left = members - (at[:, None, own] < middles[..., None]).sum(axis=2)
            escape += household_rate * (widths * left * _covering(*ill, middles).sum(2)).sum(1)
            within[:, own] = household_rate[:, None] * _covering(*ill, at[:, own]).sum(axis=2)
        hazards = np.where(at == at.min(axis=1, keepdims=True), 1, outside + within)
        return np.log(hazards).sum(axis=1) - escape, (within / hazards).sum(axis=1)
