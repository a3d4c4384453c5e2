"""The command's options, and how they map to the library's."""

import argparse
import re
from pathlib import Path
from typing import Any

from .. import __version__
from .._errors import InputError
from ..model._outbreak import Outbreak
from ..model._periods import Exponential
from ..model._rates import MartingaleStep, Rate, Spline, Step

_RATES: dict[str, type[Rate]] = {"spline": Spline, "step": Step, "martingale": MartingaleStep}
_EXIT_CODES = "exit codes: 0 done, 2 bad input, 3 not converged, 130 interrupted"
_PLAIN_READING = ("time", "cumulative", "day_first", "week", "absent", "blank", "decimal", "sheet")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="epibnp",
        description="Infer when infections happened from the dates of onset or removal.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"epibnp {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=purpose, description=purpose, epilog=_EXIT_CODES, allow_abbrev=False
        )

    demo = command("demo", "Fit the 2003 Hong Kong SARS outbreak, and plot it.")
    demo.add_argument(
        "--out", type=Path, default=Path("demo-output"), metavar="FOLDER", help="for sars.png"
    )
    fit = command("fit", "Fit the cases in a file, as one finished outbreak.")
    _add_reading(fit)
    _add_model(fit)
    _add_running(fit)
    _add_reading(command("inspect", "Show how a file is understood, and print its series."))
    return top


def _add_reading(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", help="a CSV file or spreadsheet, or - for standard input")
    add = command.add_argument_group("reading (each is worked out if left out)").add_argument
    either = argparse.BooleanOptionalAction
    add("--date", action="append", metavar="COLUMN", help="dates; repeat it for year and week")
    add("--time", metavar="COLUMN", help="exact numeric times, one for each case")
    add("--count", metavar="COLUMN", help="counts of cases")
    add("--no-count", dest="count", action="store_false", default=None, help="a row is one case")
    add("--where", action="append", metavar="COLUMN=VALUE", help="the rows to use; repeatable")
    add("--cumulative", action=either, help="the counts are running totals")
    add("--day-first", action=either, help="03/04/2020 is 3 April")
    add("--week", choices=["iso", "mmwr"], help="how weeks are numbered")
    add("--absent", choices=["zero", "missing"], help="what a date with no row means")
    add("--blank", choices=["missing", "zero"], default="missing", help="what an empty count means")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="the encoding of a text file")


def _add_model(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("model").add_argument
    add("--period-mean", type=float, metavar="DAYS", help="mean time from infection to the date")
    add(
        "--period-uncertainty",
        type=float,
        default=0,
        metavar="SHARE",
        help="of that mean: 0.1 is 10%% (default: 0)",
    )
    add("--rate", choices=list(_RATES), default="spline", help="the curve (default: spline)")
    add("--mean-knots", type=float, metavar="N", help="expected knots (default: from the data)")
    add("--max-knots", type=int, metavar="N", help="the most knots")


def _add_running(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("running").add_argument
    add("--seed", type=int, metavar="N", help="makes the run repeatable")
    add("--chains", type=int, default=4, metavar="N", help="(default: 4)")
    add("--min-ess", type=float, default=400, metavar="N", help="effective draws (default: 400)")
    add("--max-seconds", type=float, metavar="N", help="stop after this long")
    add("--threads", type=int, metavar="N", help="(default: one for each processor)")
    add("--method", choices=["auto", "paper"], default="auto", help="the sampler (default: auto)")
    add("--out", type=Path, metavar="FOLDER", help="for curves.csv, summary.txt and plots")
    add("--overwrite", action="store_true", help="replace earlier results in that folder")


def reading_options(given: argparse.Namespace) -> dict[str, Any]:
    where: dict[str, list[str]] = {}
    for condition in given.where or ():
        column, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--where takes COLUMN=VALUE, not {condition!r}.")
        where.setdefault(column, []).append(value)
    date = given.date and (given.date[0] if len(given.date) == 1 else tuple(given.date))
    options = {name: getattr(given, name) for name in (*_PLAIN_READING, "count", "encoding")}
    return options | {"date": date, "where": where or None}


def model(given: argparse.Namespace) -> Outbreak:
    if given.period_uncertainty and given.period_mean is None:
        raise InputError("--period-uncertainty needs --period-mean.")
    return Outbreak(
        rate=_RATES[given.rate](mean_knots=given.mean_knots, max_knots=given.max_knots),
        period=Exponential(mean=given.period_mean, uncertainty=given.period_uncertainty),
    )


def in_flags(message: str) -> str:
    """Respell the library's advice for the command line."""

    def flag(match: re.Match[str]) -> str:
        name, value = match[1].replace("_", "-"), match[2] or ""
        if value in ("True", "False"):
            return f"--{name}" if value == "True" else f"--no-{name}"
        return f"--{name} {value}".rstrip()

    message = re.sub(
        r"(?:period=)?Exponential\(mean=5(?:, uncertainty=0\.1)?\)", "--period-mean 5", message
    )
    message = re.sub(r"\b(max_knots|mean_knots|max_seconds|min_ess)\b=?(\d+)?", flag, message)
    message = message.replace("Raise max_iterations, give", "Give")
    names = "|".join((*_PLAIN_READING, "date", "count", "encoding"))
    message = re.sub(rf"""\b({names})=(True|False|"[^"]*"|'[^']*')?(?![\w(])""", flag, message)
    return re.sub(r"\bwhere=(?![\w{])", "--where", message)
