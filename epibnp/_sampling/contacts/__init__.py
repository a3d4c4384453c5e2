"""What stands between a model whose cases interact and its compiled chain."""
