"""Find the header among the first rows, below any titles."""

import enum
from collections.abc import Sequence

from . import _names
from ._numbers import is_number
from ._spellings import is_date
from ._table import tidy

_ROWS_EXAMINED = 100
_COLUMNS_EXAMINED = 200
_KNOWN_WORDS = _names.TIME | _names.COUNT | _names.YEAR | _names.MONTH | _names.PERSON


class Kind(enum.Enum):
    BLANK = enum.auto()
    TEXT = enum.auto()
    NUMBER = enum.auto()
    DATE = enum.auto()


def kind_of(cell: str) -> Kind:
    if not (cell := tidy(cell)):
        return Kind.BLANK
    if is_date(cell):
        return Kind.DATE
    return Kind.NUMBER if is_number(cell) else Kind.TEXT


def find_header(head: Sequence[list[str]], named_columns: Sequence[str]) -> int | None:
    """The position of the header in `head`, or None if the data have none."""
    rows = {i: row[:_COLUMNS_EXAMINED] for i, row in enumerate(head[:_ROWS_EXAMINED]) if any(row)}
    kinds = {i: list(map(kind_of, row)) for i, row in rows.items()}
    body = _body_kinds(list(kinds.values()))
    wanted = set(map(_names.fold, named_columns))

    scores: dict[int, tuple[int, int, int]] = {}
    data_rows = run = 0
    for i, row in rows.items():
        if _has_dates_above_numbers(kinds[i], [kinds[j] for j in kinds if j > i]):
            return i
        above_values = [kind for position, kind in enumerate(kinds[i]) if position in body]
        texts, numbers = above_values.count(Kind.TEXT), above_values.count(Kind.NUMBER)
        named = len(wanted.intersection(_names.fold(tidy(cell)) for cell in head[i]))
        known = sum(_names.suggests(cell, _KNOWN_WORDS) for cell in row if len(cell) < 40)
        is_text = Kind.DATE not in kinds[i] and (texts > numbers or not body)
        # Below data, a row of words is more likely a case with an unknown date than a header.
        if named or (is_text and (known or not data_rows or texts > 1)):
            scores[i] = (named, len(set(row) - {""}) + texts, known)
        fits = 2 * sum(body.get(position) is kind for position, kind in enumerate(kinds[i]))
        run = run + 1 if body and fits > len(body) else 0
        data_rows += run > 0
        if run == 3 or (run and scores and max(scores.values())[1] >= len(row) + len(body) > 2):
            break
    return max(scores, key=scores.__getitem__, default=None)


def _body_kinds(rows: list[list[Kind]]) -> dict[int, Kind]:
    """The positions at which the rows mostly hold dates or numbers."""
    body = {}
    later = rows[len(rows) // 2 :] if len(rows) > 20 else rows
    for position in range(max(map(len, rows), default=0)):
        cells = [row[position] for row in later if position < len(row)]
        kind = max((Kind.DATE, Kind.NUMBER), key=cells.count)
        if 4 * cells.count(kind) >= len(later):
            body[position] = kind
    return body


def _has_dates_above_numbers(row: list[Kind], below: list[list[Kind]]) -> bool:
    """Whether this is the header of a wide table."""
    dated = [position for position, kind in enumerate(row) if kind is Kind.DATE]
    if len(dated) < 2:
        return False
    under = [other[position] for other in below for position in dated if position < len(other)]
    return Kind.NUMBER in under and not any(Kind.DATE in other[dated[0] :] for other in below)
