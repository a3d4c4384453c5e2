"""Saved files: a zip of one JSON header and numpy arrays. docs/saving.md defines the format."""

from .posteriors import load, save

__all__ = ["load", "save"]
