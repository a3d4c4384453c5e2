"""Read a clean CSV file of dates, or of dates and counts."""

import csv
import dataclasses
import os
from typing import Any

from ..cases import Cases


@dataclasses.dataclass(frozen=True)
class Interpretation:
    cases: Cases
    layout: tuple[str, ...]


def read_cases(source: str | os.PathLike[str], **options: Any) -> Cases:
    return interpret(source, **options).cases


def interpret(
    source: str | os.PathLike[str], *, date: str | None = None, count: str | None = None, **_: Any
) -> Interpretation:
    with open(source, encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    dates = [row[header.index(date) if date else 0] for row in rows]
    if count is None and len(header) != 2:
        return Interpretation(Cases.from_dates(dates), ("The table is a line list.",))
    counts = [float(row[header.index(count) if count else 1]) for row in rows]
    cases = Cases.from_counts(counts, start=None if dates[0].isdigit() else dates[0])
    return Interpretation(cases, ("The table holds daily counts.",))
