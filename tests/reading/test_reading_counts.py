"""Counts: their spelling, groups, gaps, corrections and running totals."""

import datetime
import io
from math import nan

import pytest
from numpy.testing import assert_array_equal

from epibnp import InputError
from epibnp.reading import read_cases


def read(*lines, **options):
    return read_cases(io.StringIO("\n".join(lines)), **options)


def daily(*counts, separator=",", name="cases", **options):
    rows = (f'2021-03-{day:02}{separator}"{count}"' for day, count in enumerate(counts, start=1))
    return read(f"date{separator}{name}", *rows, **options)


def by_region(groups, **options):
    rows = (
        f"2021-03-{day:02},{region},{count}"
        for region, counts in groups.items()
        for day, count in enumerate(counts, start=1)
    )
    return read("date,region,cases", *rows, **options)


def has_note(cases, text):
    return any(text in note for note in cases.notes)


@pytest.mark.parametrize(
    ("written", "separator"),
    [
        ("1,200", ","),
        ("1.200", ";"),
        ("1.200,0", ";"),
        ("1\N{NO-BREAK SPACE}200", ";"),
        ("1'200", ","),
        ("1200.0", ","),
        ("1.2e+03", ","),
    ],
)
def test_spellings_of_a_count(written, separator):
    assert daily(written, 5, separator=separator).counts.tolist() == [1200, 5]


def test_a_mark_that_could_be_either_needs_decimal():
    with pytest.raises(InputError, match="decimal=','"):
        daily("2.000", 5)
    assert daily("2.000", 5, decimal=",").total == 2005
    assert daily("2.000", 5, decimal=".").total == 7


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ((3, "about 12"), "'about 12' in row 3"),
        ((3, "inf"), "'inf' in row 3"),
        ((3, "1e308"), "'1e308' in row 3, and the limit"),
        ((3, 2.5), "whole numbers.*'2.5' in row 3"),
        (("1.0", "2,0"), "mixes decimal points and decimal commas"),
        ((3, -999), "codes for a missing count"),
    ],
)
def test_unusable_counts_are_refused(counts, message):
    with pytest.raises(InputError, match=message):
        daily(*counts)


def test_a_blank_count_is_missing_unless_declared_zero():
    cases = daily(3, "", "n/a", "<5", 1)
    assert_array_equal(cases.counts, [3, nan, nan, nan, 1])
    assert has_note(cases, "missing in 3 cells")
    assert_array_equal(daily(3, "", "n/a", 1, blank="zero").counts, [3, 0, nan, 1])


def test_an_absent_date_is_zero_unless_declared_missing():
    table = ("date,cases", "2021-03-01,3", "2021-03-03,1")
    assert read(*table).counts.tolist() == [3, 0, 1]
    assert has_note(read(*table), "absent='missing'")
    assert_array_equal(read(*table, absent="missing").counts, [3, nan, 1])


@pytest.mark.parametrize(
    ("counts", "expected"),
    [((5, 2, -4, 6), [3, 0, 0, 6]), ((5, "", -1, 6), [4, nan, 0, 6]), ((1, -3, 6), [0, 0, 4])],
)
def test_negative_corrections_keep_the_net_total(counts, expected):
    cases = daily(*counts)
    assert_array_equal(cases.counts, expected)
    assert has_note(cases, "1 negative correction")


def test_running_totals():
    assert daily(2, 5, 4, 9, cumulative=True).counts.tolist() == [2, 2, 0, 5]
    groups = {"A": (1, "", 4, 6), "B": ("", 2, 2, 3)}
    assert by_region(groups, cumulative=True).counts.tolist() == [1, 2, 3, 3]


def test_an_unknown_running_total_joins_two_intervals():
    cases = daily(2, "", 9, 10, cumulative=True)
    assert (cases.counts.tolist(), cases.edges.tolist()) == ([2, 7, 1], [0, 1, 3, 4])


def test_a_series_that_looks_cumulative_is_pointed_out():
    assert has_note(daily(1, 2, 4, 8), "cumulative=True")
    assert daily(1, 2, 4, 3).notes == ()
    with pytest.raises(InputError, match="cumulative=True"):
        daily(*range(1, 21))
    with pytest.raises(InputError, match="cumulative=True"):
        daily(1, 2, name="cumulative cases")
    assert daily(*range(1, 21), cumulative=False).total == 210


def test_impossible_running_totals_are_refused():
    with pytest.raises(InputError, match="fall too much"):
        daily(3, 20, 8, 1, cumulative=True)
    with pytest.raises(InputError, match="different running totals"):
        read("date,cases", "2021-03-01,3", "2021-03-01,5", cumulative=True)


def test_groups_are_added_up_or_selected():
    groups = {"North": (4, 1), "South": (2, 2), "07": (1, 0)}
    assert by_region(groups).counts.tolist() == [7, 3]
    assert has_note(by_region(groups), "3 groups of 'region'")
    assert by_region(groups, where={" REGION": "south"}).counts.tolist() == [2, 2]
    assert by_region(groups, where={"region": ["North", 7]}).counts.tolist() == [5, 1]
    with pytest.raises(InputError, match="one of '07', 'North', 'South'"):
        by_region(groups, where={"region": "West"})


@pytest.mark.parametrize(("name", "total"), [("Utopia", (6, 3, 8)), ("Total", (7, 3, 9))])
def test_a_total_group_is_not_counted_twice(name, total):
    groups = {"North": (4, 1, 3), name: total, "South": (2, 2, 5)}
    assert tuple(by_region(groups).counts) == total
    assert has_note(by_region(groups), f"'{name}' in column 'region' looks like the total")
    assert has_note(by_region(groups, where={"region": list(groups)}), "counted twice")


def test_a_total_group_that_lacks_dates_is_refused():
    with pytest.raises(InputError, match="lacks some of their dates"):
        by_region({"North": (4, 1, 3), "South": (2, 2, 5), "All": (6, 3)})


def test_a_repeated_date_is_reported():
    cases = read("date,cases", "2021-03-01,3", "2021-03-01,3", "2021-03-02,1")
    assert cases.counts.tolist() == [6, 1]
    assert has_note(cases, "repeated in 1 row")


def test_a_wide_table():
    table = (
        "Province,Country,Lat,3/12/21,3/13/21,3/14/21",
        "East,Utopia,1.5,1,3,6",
        "West,Utopia,2.5,0,2,2",
        ',"Erewhon, North",3.5,9,9,9',
    )
    cases = read(*table, where={"Country": "Utopia"}, cumulative=True)
    assert (cases.origin, cases.counts.tolist()) == (datetime.date(2021, 3, 12), [1, 4, 3])
    with pytest.raises(InputError, match="dates as columns"):
        read(*table, count="Lat")


@pytest.mark.parametrize("name", ["Disease", "column 1"])
def test_a_wide_table_with_two_header_rows(name):
    table = ("Disease\tWeek", "\t2021-KW01\t2021-KW02\tTotal", "Mumps\t3\t\t3", "Measles\t1\t2\t3")
    cases = read(*table, where={name: "Mumps"})
    assert cases.origin == datetime.date(2021, 1, 4)
    assert_array_equal(cases.counts, [3, nan])


def test_the_count_column_is_found_by_name_or_by_shape():
    assert read("date,deaths,New Cases,total cases", "2021-03-01,1,4,9").total == 4
    assert has_note(daily(4, 1, 7, name="Erkrankte"), "'Erkrankte' was taken as the number")
    assert daily(4, 1, 7, name="Erkrankte", count=False).total == 3
    with pytest.raises(InputError, match="'north', 'south'"):
        read("date,north,south", "2021-03-01,1,2", "2021-03-02,3,1", "2021-03-03,1,1")


def test_numbers_in_a_line_list_are_not_counts():
    rows = ("1,2021-03-01,34,{}", "2,2021-03-01,8,0", "3,2021-03-04,61,1")
    cases = read("Case no.,onset,age,platelet count", *(row.format(250) for row in rows))
    assert (cases.counts.tolist(), cases.notes) == ([2, 0, 0, 1], ())
    with pytest.raises(InputError, match=r"'confirmed'.*count=False"):
        read("id,onset,age,confirmed", *(row.format(1) for row in rows))


def test_a_lone_column_of_counts_is_in_order_of_time():
    assert_array_equal(read("cases", "3", "", "4", "", "").counts, [3, nan, 4])
