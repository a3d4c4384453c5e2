"""Five published outbreaks. Each one's source is in its `notes`."""

from ._catalogue import load, names

__all__ = ["load", "names"]
