"""From the examples folder, run: python -m shared_period"""

import numpy as np

import epibnp

from . import fit_jointly

# Invented daily onsets in two care homes.
HOMES = {
    "East": epibnp.Cases.from_counts([1, 0, 1, 3, 4, 3, 2, 1, 0, 1]),
    "West": epibnp.Cases.from_counts([1, 1, 2, 2, 5, 3, 1, 2]),
}

result = fit_jointly(list(HOMES.values()), epibnp.GammaPrior(50, 100), seed=1)
low, high = np.quantile(1 / result.removal_rates, [0.05, 0.95])
print(f"Shared mean period: {low:.2f} to {high:.2f} days")
for name, posterior in zip(HOMES, result.posteriors, strict=True):
    print(f"{name}: first infection on day {np.median(posterior.draws['first_infection']):.1f}")
