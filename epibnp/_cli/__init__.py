"""The parts of the `epibnp` command."""
