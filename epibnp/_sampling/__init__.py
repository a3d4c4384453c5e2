"""What stands between a validated model and the compiled chain."""
