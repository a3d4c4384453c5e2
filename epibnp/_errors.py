"""What the library raises and warns."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """Data or settings that cannot be used. The message gives the cause and the remedy."""


class ConvergenceWarning(UserWarning):
    """The chains stopped before they agreed with one another."""


class PriorWarning(UserWarning):
    """A prior setting, and not the data, is deciding part of the result."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f'This needs {package}, which is not installed. Run: pip install "epibnp[{extra}]"'
        ) from error
