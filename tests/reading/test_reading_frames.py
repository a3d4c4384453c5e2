"""pandas and polars."""

import datetime

import pytest
from numpy.testing import assert_array_equal

from epibnp.reading import read_cases

pd = pytest.importorskip("pandas")
pl = pytest.importorskip("polars")

DAYS = [datetime.date(2021, 3, day) for day in (12, 13, 14)]
INDEX = pd.to_datetime(DAYS)
ONSETS = [DAYS[0], DAYS[2], None, DAYS[1], DAYS[0]]

SOURCES = {
    "pandas counts": pd.DataFrame({"day": INDEX, "cases": [2.0, 1.0, 1.0], "tags": [[], [], []]}),
    "pandas index": pd.Series([2, 1, 1], INDEX),
    "pandas zone": pd.Series([2, 1, 1], INDEX.tz_localize("Asia/Tokyo")),
    "pandas periods": pd.Series([2, 1, 1], INDEX.to_period("D")),
    "pandas dates": pd.Series(pd.to_datetime(ONSETS)),
    "pandas categories": pd.Series(ONSETS, dtype="category"),
    "pandas wide": pd.DataFrame([[2, 0, 1], [0, 1, 0]], ["A", "B"], INDEX),
    "pandas reordered": pd.DataFrame({"onset": ONSETS}).iloc[::-1],
    "polars counts": pl.DataFrame({"day": DAYS, "cases": [2, 1, 1], "tags": [[1], [2], [3]]}),
    "polars dates": pl.Series(ONSETS),
    "polars text": pl.Series("onset", ONSETS).dt.strftime("%d/%m/%Y"),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_each_kind_of_frame_gives_the_same_series(kind):
    cases = read_cases(SOURCES[kind])
    assert (cases.origin, cases.counts.tolist()) == (DAYS[0], [2, 1, 1])


@pytest.mark.parametrize("library", [pd, pl])
def test_nulls_and_typed_selection(library):
    frame = library.DataFrame({"date": DAYS, "cases": [2, None, 1], "kept": [True, True, False]})
    assert_array_equal(read_cases(frame, where={"kept": True}).counts, [2, float("nan")])


@pytest.mark.parametrize("library", [pd, pl])
def test_floats_are_read_exactly(library):
    times = [1e-7, 0.1 + 0.2, 1.234]
    assert read_cases(library.Series(times)).times.tolist() == times
