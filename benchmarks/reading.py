"""Time read_cases on invented line lists, beside pandas.

Run: python benchmarks/reading.py [ROWS ...]
"""

import argparse
import datetime
import functools
import gc
import pathlib
import tempfile
import timeit

import numpy as np
import pandas as pd

from epibnp.reading import read_cases

DATE_FORMATS = {"ISO": "%Y-%m-%d", "day first": "%d/%m/%Y", "timestamps": "%Y-%m-%d %H:%M:%S"}
REPEATS = 3


def write_line_list(path: pathlib.Path, rows: int, date_format: str) -> None:
    rng = np.random.default_rng(1)
    start = datetime.datetime(2021, 1, 1)
    seconds = rng.integers(0, 365 * 86_400, rows).tolist()
    ages = rng.integers(0, 100, rows).tolist()
    with path.open("w", encoding="utf-8") as file:
        file.write("case_id,onset,age,sex,district,hospital,outcome,weight\n")
        for i, (second, age) in enumerate(zip(seconds, ages, strict=True)):
            onset = (start + datetime.timedelta(seconds=second)).strftime(date_format)
            file.write(
                f"C{i:08},{onset},{age},{'fm'[i % 2]},District {i % 40},"
                f'"General, ward {i % 7}",recovered,{40 + age / 2}\n'
            )


def count_with_pandas(path: pathlib.Path, date_format: str) -> pd.Series:
    """The baseline is told the column and the format, which read_cases has to find."""
    onsets = pd.to_datetime(pd.read_csv(path)["onset"], format=date_format)
    return onsets.dt.floor("D").value_counts().sort_index()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", type=int, default=[100_000, 1_000_000])
    sizes = parser.parse_args().rows
    print(f"Seconds, best of {REPEATS}")
    print(f"{'dates':<12}{'rows':>12}{'MB':>8}{'read_cases':>12}{'pandas':>10}")
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "line_list.csv")
        for label, date_format in DATE_FORMATS.items():
            for rows in sizes:
                write_line_list(path, rows, date_format)
                ours = functools.partial(read_cases, path)
                baseline = functools.partial(count_with_pandas, path, date_format)
                counts = ours().counts
                assert counts[counts > 0].tolist() == baseline().tolist()
                own, other = (
                    min(timeit.repeat(run, setup=gc.enable, number=1, repeat=REPEATS))
                    for run in (ours, baseline)
                )
                megabytes = path.stat().st_size / 1e6
                print(f"{label:<12}{rows:>12,}{megabytes:>8.0f}{own:>12.2f}{other:>10.2f}")


if __name__ == "__main__":
    main()
