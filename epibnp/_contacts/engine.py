"""Outbreaks whose cases interact: mass action, a latent period, households."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats
from .._mcmc.chain import traces_of
from .._mcmc.engine import Arrays, Engine, by_time
from .._mcmc.parameters import named_draws
from .._mcmc.trace import stacked
from .._outbreak.draws import case_arrays
from .._outbreak.engine import choose_grid
from .._outbreak.resolve import check_spread, resolve
from .._outbreak.tuning import blended, slow_places
from ..cases import Cases
from ..model._outbreak import Outbreak, has_constant_contact
from .chain import ContactChain
from .draws import ContactDraws
from .posterior import ContactPosterior
from .problem import pose_contacts
from .state import PARAMETERS, ContactState
from .trace import ContactTrace


class ContactEngine(Engine[ContactChain]):
    parameters, state_class, posterior_class = PARAMETERS, ContactState, ContactPosterior

    def __init__(self, cases: Cases, model: Outbreak, method: str, grid: ArrayLike | None) -> None:
        resolved = resolve(cases, model)
        self.cases, self.model, self._method = cases, resolved.model, method
        self._problem = problem = pose_contacts(cases, resolved)
        self.grid = choose_grid(cases, problem, problem.period.mean + problem.mean_latent, grid)
        self.unused = problem.unused
        check_spread(cases, model)
        if problem.prior.max_knots == 0:
            # With no knots there is nothing to retune, so only chains far apart need start again.
            self.false_start = 0.04

    def new_chain(self, rng: np.random.Generator) -> ContactChain:
        return ContactChain(self._problem, self._method, rng)

    def monitored(self, chains: Sequence[ContactChain]) -> dict[str, Floats]:
        traces = traces_of(chains)
        curves = ContactDraws.gather_contacts(self._problem, traces)
        found = {
            name: draws.astype(float)
            for name, draws in self._draws(curves, traces).items()
            if name not in ("mean_period", "mean_latent_period")  # These repeat the rates.
        }
        times = curves.axis.outward(curves.check_times)
        found |= by_time("infection_rate", times, curves.infection_rate(times))
        if curves.mass_action and not has_constant_contact(self.model):
            found |= by_time("contact_rate", times, curves.curve(times))
        return found

    def pool_tuning(self, chains: Sequence[ContactChain]) -> None:
        focus = blended([chain.tuning.focus for chain in chains])
        for chain in chains:
            chain.refocus(focus)

    def retune(self, chains: Sequence[ContactChain]) -> None:
        if chains[0].tuning.carried_moves:
            focus = slow_places(chains[0].tuning.focus, self._problem, traces_of(chains))
            for chain in chains:
                chain.refocus(focus)

    def _gather(self, chains: Sequence[ContactChain]) -> tuple[Arrays, Arrays]:
        problem, traces = self._problem, traces_of(chains)
        curves = ContactDraws.gather_contacts(problem, traces)
        return self._draws(curves, traces), curves.arrays() | case_arrays(problem, traces)

    def _draws(self, curves: ContactDraws, traces: Sequence[ContactTrace]) -> Arrays:
        problem, values = self._problem, curves.scalars()
        if has_constant_contact(self.model):
            values["contact_rate"] = curves.coefficients[..., 0]
            if problem.homes is None:
                infectious = values["mean_period"] + problem.infectious_after
                values["R0"] = values["contact_rate"] * (problem.population - 1) * infectious
        if problem.latent is not None:
            values["latent_rate"] = stacked(traces, "latent_rates")
            values["mean_latent_period"] = problem.latent.shape / values["latent_rate"]
        if problem.homes is not None:
            values["household_rate"] = stacked(traces, "household_rates")
            values["household_share"] = stacked(traces, "infected_at_home") / (problem.size - 1)
        return named_draws(values, PARAMETERS, problem.axis)
