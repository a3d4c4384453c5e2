"""Tell a line list from a table of counts, and read the counts."""

import re
from collections.abc import Sequence

import numpy as np

from .._checks import Floats
from .._errors import InputError
from . import _names
from ._numbers import could_be_whole, has_digit, holds_numbers
from ._options import Options
from ._remarks import Remarks, counted, listed, quoted
from ._table import Column, Table
from ._timeline import Timeline

_EMPTY = ("", "-", "\N{EN DASH}", "\N{EM DASH}")
# Suppressed small counts and spreadsheet errors.
_WITHHELD = re.compile(r"[<\N{LESS-THAN OR EQUAL TO}]=? ?\d+|#DIV/0!")
_NOT_COUNTS = _names.PERSON | _names.YEAR | _names.MONTH | _names.TIME - _names.COUNT


def choose_count_column(
    table: Table, taken: Sequence[int], timeline: Timeline, options: Options, remarks: Remarks
) -> int | None:
    """The position of the counts, or None if each row is a case."""
    if options.count:
        return table.find(options.count, "count")
    if options.count is False or options.time is not None:
        return None
    if not taken:
        return 0
    names = table.names
    free = [i for i in range(len(names)) if i not in taken]
    numeric = [i for i in free if _could_count(table.preview[i])]
    about_people = any(
        _names.suggests(names[i], _names.PERSON)
        or (_names.is_identifier(names[i]) and _is_unique(table.preview[i]))
        for i in free
    )
    rows_per_day = np.unique(timeline.days[~np.isnan(timeline.days)], return_counts=True)[1]
    is_series = _is_series(timeline, rows_per_day)

    if named := _named_as_counts(names, free, table.preview, options):
        # In a line list, a column such as "confirmed" is a flag.
        is_flag = set(table.preview[named[0]].values) <= {"0", "1", ""}
        if len(named) == 1 and not (is_flag and about_people and not is_series):
            return named[0]
        choices = named
    elif is_series or options.cumulative:
        if len(numeric) == 1 and not about_people:
            remarks.notes.append(
                f"Column {quoted(names[numeric[0]])} was taken as the number of cases. If each "
                "row is one case, pass count=False."
            )
            return numeric[0]
        choices = numeric
    else:
        hinted = any(_names.suggests(names[i], _names.COUNT) for i in numeric)
        is_doubtful = hinted or (rows_per_day == 1).all()
        choices = numeric if is_doubtful and not about_people else []
    if choices:
        raise InputError(
            f"The number of cases could be in {listed([names[i] for i in choices])}. Choose a "
            "column with count=, or pass count=False if each row is one case."
        )
    if options.cumulative:
        raise InputError(f"No counts were found among {listed(names)}. Name them with count=.")
    if is_series and free:
        remarks.notes.append(
            "Each row was counted as one case, although nearly all dates have the same number of "
            "rows. If a column holds counts, name it with count=."
        )
    elif numeric and not about_people:
        remarks.notes.append(
            f"Each row was counted as one case. If {listed([names[i] for i in numeric], 3)} "
            "holds counts, name it with count=."
        )
    return None


def _could_count(column: Column) -> bool:
    return (
        holds_numbers(column)
        and could_be_whole(column)
        and not _names.is_identifier(column.name)
        and not _names.is_rate(column.name)
        and (
            _names.suggests(column.name, _names.COUNT)
            or not _names.suggests(column.name, _NOT_COUNTS)
        )
    )


def _is_unique(column: Column) -> bool:
    return len(column.values) > 0.9 * column.codes.size


def _is_series(timeline: Timeline, rows_per_day: np.ndarray) -> bool:
    """Whether evenly spaced dates have equally many rows, which cases do not do by chance."""
    if rows_per_day.size < 3 or timeline.unit is None:
        return False
    gaps = np.diff(np.unique(timeline.days[~np.isnan(timeline.days)]))
    is_even = (gaps <= 1.15 * gaps.min()).mean() >= 0.7
    return bool(is_even and (rows_per_day == np.median(rows_per_day)).mean() >= 0.8)


def _named_as_counts(
    names: list[str], free: list[int], preview: list[Column], options: Options
) -> list[int]:
    named = [
        i
        for i in free
        if _names.means_case_count(names[i])
        and (holds_numbers(preview[i]) or not any(preview[i].values))
    ]
    named = [i for i in named if any(preview[i].values) and could_be_whole(preview[i])] or named
    running = [i for i in named if _names.suggests(names[i], _names.CUMULATIVE | _names.TOTAL)]
    return (running if options.cumulative else [i for i in named if i not in running]) or named


def checked_counts(column: Column, numbers: Floats, options: Options, remarks: Remarks) -> Floats:
    """The counts, NaN where missing. A cell that may hide a number is refused."""
    name = quoted(column.name)
    garbled = np.isnan(numbers) & column.matching(_may_hide_a_number)
    if garbled.any():
        raise InputError(
            f"Column {name} has {column.cite(garbled)}, which is not a number "
            f"({counted(garbled.sum(), 'such cell')} in all). Correct it, or leave it blank."
        )
    if (fractional := numbers % 1 > 0).any():
        raise InputError(
            f"Counts must be whole numbers, but column {name} has {column.cite(fractional)}. "
            "Give count= a column of cases, not of rates or averages."
        )
    empty = column.matching(_EMPTY.__contains__)
    if options.blank == "zero" and empty.any():
        numbers = np.where(empty, 0, numbers)
        remarks.notes.append(f"Zero was put for {counted(empty.sum(), 'blank count')}.")
    if (missing := np.isnan(numbers)).any():
        hint = " If blank means zero, pass blank='zero'." if (missing & empty).any() else ""
        remarks.notes.append(
            f"The count is missing in {counted(missing.sum(), 'cell')} "
            f"({column.take(missing).tally()}).{hint}"
        )
    return numbers


def _may_hide_a_number(text: str) -> bool:
    is_infinite = text.casefold().lstrip("+-") in ("inf", "infinity")
    return is_infinite or (has_digit(text) and not _WITHHELD.fullmatch(text))
