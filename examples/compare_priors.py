"""Fit the three priors to one outbreak, and draw the curves one above another.

python examples/compare_priors.py priors.png
"""

import sys

import matplotlib.pyplot as plt

import epibnp

cases = epibnp.datasets.load("measles_hagelloch_1861")
period = epibnp.Exponential(mean=10, uncertainty=0.2)
rates = [epibnp.Step(), epibnp.MartingaleStep(), epibnp.Spline()]

figure, axes = plt.subplots(3, sharex=True, sharey=True, figsize=(8, 8), layout="constrained")
for rate, ax in zip(rates, axes, strict=True):
    posterior = epibnp.fit(cases, epibnp.Outbreak(rate=rate, period=period), rng=1)
    posterior.infection_rate().plot(ax).set_title(type(rate).__name__)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "priors.png")
