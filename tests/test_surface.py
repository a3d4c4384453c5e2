"""Whatever is public is kept for good, so it changes only on purpose.

To add to it, write docs for the new part and run this file, which rewrites surface.txt. No name
or argument may ever leave that list.
"""

import argparse
import inspect
import pkgutil
from pathlib import Path

from families import EXAMPLES

import epibnp
from epibnp._cli import arguments

PINNED = Path(__file__).with_name("surface.txt")
# Users make these. The other classes are only handed to them.
CONSTRUCTED = {
    *("Changes", "Exponential", "Gamma", "GammaPrior", "Households", "MartingaleStep"),
    *("MassAction", "Outbreak", "Renewal", "Sampler", "Spline", "Step", "Surveillance"),
}


def public(names):
    return sorted({name for name in names if not name.startswith("_")})


def call(function):
    signature = inspect.signature(function)
    kept = [each for each in signature.parameters.values() if each.name != "self"]
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in kept]))


def members(cls):
    own = [each for each in cls.__mro__ if each.__module__.startswith("epibnp")]
    return public(name for each in own for name in (*vars(each), *inspect.get_annotations(each)))


def library():
    yield f"modules: {' '.join(public(m.name for m in pkgutil.iter_modules(epibnp.__path__)))}"
    for name in epibnp.__all__:
        value = getattr(epibnp, name)
        if inspect.isfunction(value):
            yield name + call(value)
            continue
        yield name + (call(value) if name in CONSTRUCTED else "")
        for member in value.__all__ if inspect.ismodule(value) else members(value):
            part = getattr(value, member, None)
            yield f"{name}.{member}{call(part) if inspect.isroutine(part) else ''}"


def results():
    for name, example in EXAMPLES.items():
        posterior = example.short_fit(chains=1, max_iterations=2)
        assert set(public(dir(posterior))) <= set(members(epibnp.Posterior))
        yield f"draws of {name}: {' '.join(sorted(posterior.draws))}"
        if isinstance(example.model, epibnp.Outbreak):
            yield f"state of {name}: {' '.join(public(dir(example.sampler().state)))}"


def command_line(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from command_line(command)
        elif action.dest != "help":
            yield " ".join(
                [parser.prog, *(action.option_strings or [action.metavar]), *(action.choices or ())]
            )


def surface():
    return [*library(), *results(), *command_line(arguments.parser())]


def test_the_public_surface_is_the_pinned_one():
    assert surface() == PINNED.read_text("utf-8").splitlines()


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in surface()), "utf-8")
