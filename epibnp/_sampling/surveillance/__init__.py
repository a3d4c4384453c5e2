"""Between a Surveillance model and its kernels."""
