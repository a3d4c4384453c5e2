"""What a run leaves: the posterior, its curves and its diagnostics."""
