"""Engines join a model to its chains and its results, so that `fit` and `Sampler` need not."""
