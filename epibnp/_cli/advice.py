"""Respell the library's advice for the command line."""

import re

from .arguments import READING

_PHRASES = {
    r"(?:period=)?Exponential\(mean=5(?:, uncertainty=0\.1)?\)": "--period-mean 5",
    r"latent=Gamma\(mean=8, sd=2, uncertainty=0\.1\)": "--latent-mean 8 --latent-uncertainty 0.1",
    r"as in Gamma\(mean=5, sd=2\)": "as in --period-mean 5 --period-sd 2",
    r"date=\(('\w+'), ('\w+'), ('\w+')\)": r"--date \1 --date \2 --date \3",
    r"date=\(('\w+'), ('\w+')\)": r"--date \1 --date \2",
    r"(?:with )?rate=Spline\(\) or MassAction\(population, Spline\(\)\)": "with --model outbreak",
    r"(?:epibnp\.)?\bSurveillance\([^()]*(?:\([^()]*\)[^()]*)*\)": "--model surveillance",
    r"a Surveillance model": "--model surveillance",
    r"its mean=, with an uncertainty=": "--period-mean, with a --period-uncertainty",
    r", or a proper prior on its rate": "",
    r"\bpass overwrite=True": "add --overwrite",
    r"\b(where|by|imported|household|household_size)=(?![\w{.])": r"--\1",
    r"--household_size": "--household-size",
}
_BARE = "max_knots|mean_knots|max_seconds|max_iterations|min_ess|infectious_after"
_ASSIGNED = "|".join((*READING, "date", "noise", "weekday", "method"))


def in_flags(message: str) -> str:
    for pattern, replacement in _PHRASES.items():
        message = re.sub(pattern, replacement, message)
    message = re.sub(rf"\b({_BARE}|population(?==))\b=?(\d+)?", _flag, message)
    return re.sub(rf"""\b({_ASSIGNED})=(True|False|"[^"]*"|'[^']*')?(?![\w(])""", _flag, message)


def _flag(match: re.Match[str]) -> str:
    name, value = match[1].replace("_", "-"), match[2] or ""
    if value in ("True", "False"):
        return f"--{name}" if value == "True" else f"--no-{name}"
    return f"--{name} {value.replace('negative_', 'negative-')}".rstrip()
