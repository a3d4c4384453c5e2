"""The compiled sampler: C structs and functions that run without the GIL."""
