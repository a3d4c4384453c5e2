"""Cases and models as JSON, with their arrays set aside."""

import dataclasses
import datetime
import importlib
import math
import pkgutil
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from .. import _checks, model
from .._errors import InputError
from ..cases import Cases
from . import distributions
from .archive import Arrays


class UnknownNameError(LookupError):
    """The file names a model or a setting that this release does not have."""


def classes_in(package: ModuleType) -> dict[str, type[Any]]:
    """The classes that a package defines, by name. A file can name no others."""
    modules = [
        importlib.import_module(each.name)
        for each in pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
    ]
    return {
        name: value
        for module in modules
        for name, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__ and name[0] != "_"
    }


class Codec:
    """Encoding fills `arrays`, and decoding reads it."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays
        found = classes_in(model) | {"Cases": Cases}
        self._classes = {name: cls for name, cls in found.items() if dataclasses.is_dataclass(cls)}

    def encode(self, value: Any, place: str) -> Any:
        """`place` is the path to the value, which names any array in it."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, datetime.date):
            return {"date": value.isoformat()}
        if isinstance(value, np.ndarray):
            self.arrays[place] = value
            return {"array": place}
        if isinstance(value, tuple | list):
            return [self.encode(item, f"{place}/{i}") for i, item in enumerate(value)]
        if isinstance(value, Mapping):
            return {"mapping": self.encode(list(value.items()), place)}
        for cls in type(value).__mro__:
            if self._classes.get(cls.__name__) is cls:
                fields = {name: getattr(value, name) for name in _field_names(cls)}
                return {"class": cls.__name__, "fields": self._encode_each(fields, place)}
        if hasattr(value, "dist"):
            return {"distribution": self._encode_each(distributions.describe(value), place)}
        raise InputError(
            f"{place} is a {type(value).__name__}, which cannot be saved. Build the model from "
            "epibnp's own classes, numbers and frozen scipy distributions."
        )

    def decode(self, node: Any) -> Any:
        """Models are rebuilt by their constructors, which check them."""
        match node:
            case list():
                return tuple(self.decode(item) for item in node)
            case {"float": text}:
                return float(text)
            case {"date": text}:
                return datetime.date.fromisoformat(text)
            case {"array": name}:
                return _checks.read_only(self.arrays[name])
            case {"mapping": pairs}:
                return dict(self.decode(pairs))
            case {"distribution": description}:
                return distributions.rebuild(self._decode_each(description))
            case {"class": name, "fields": fields}:
                if name not in self._classes:
                    raise UnknownNameError(name)
                if unknown := set(fields) - set(_field_names(self._classes[name])):
                    raise UnknownNameError(f"{name}({min(unknown)}=...)")
                return self._classes[name](**self._decode_each(fields))
            case dict():
                raise UnknownNameError(min(node))
        return node

    def _encode_each(self, values: Mapping[str, Any], place: str) -> dict[str, Any]:
        return {name: self.encode(value, f"{place}/{name}") for name, value in values.items()}

    def _decode_each(self, nodes: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.decode(node) for name, node in nodes.items()}


def _field_names(cls: type[Any]) -> list[str]:
    return [field.name for field in dataclasses.fields(cls) if field.init]
