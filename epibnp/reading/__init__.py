"""From a file or a data frame to `Cases`."""

from ._read import read_cases

__all__ = ["read_cases"]
