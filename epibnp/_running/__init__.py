"""What `fit` does around the chains: settings, seeds, the schedule and checkpoints."""
