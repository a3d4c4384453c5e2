"""The `epibnp` command."""

import csv
import subprocess
import sys

import pytest

from epibnp._cli.main import main

PNG = b"\x89PNG"
COUNTS = [1, 0, 2, 5, 9, 14, 11, 7, 3, 1]


@pytest.fixture
def counts_file(tmp_path):
    path = tmp_path / "cases.csv"
    rows = [f"2021-03-{day:02},{count}" for day, count in enumerate(COUNTS, 1)]
    path.write_text("\n".join(["date,cases", *rows]))
    return str(path)


def test_demo_prints_a_summary_and_writes_the_plot(tmp_path):
    command = [sys.executable, "-m", "epibnp", "demo", "--out", str(tmp_path)]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "1,467" in finished.stdout
    assert "Converged" in finished.stdout
    assert (tmp_path / "sars.png").read_bytes().startswith(PNG)


def test_fit_writes_results_and_does_not_replace_them_unasked(counts_file, tmp_path, capsys):
    out = tmp_path / "a" / "results"
    command = ["fit", counts_file, "--period-mean", "2", "--seed", "1", "--out", str(out)]
    assert main(command) == 0
    assert "known mean 2" in capsys.readouterr().out
    names = {"curves.csv", "summary.txt", "curves.png", "traces.png", "knots.png"}
    assert {path.name for path in out.iterdir()} == names
    table = (out / "curves.csv").read_text()
    rows = [
        row for row in csv.DictReader(table.splitlines()) if row["quantity"] == "infection_rate"
    ]
    step = float(rows[1]["time"]) - float(rows[0]["time"])
    infections = step * sum(float(row["mean"]) for row in rows)
    assert infections == pytest.approx(sum(COUNTS), abs=sum(COUNTS) ** 0.5)

    assert main([*command, "--rate", "step"]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (out / "curves.csv").read_text() == table
    assert main([*command, "--rate", "step", "--overwrite"]) == 0
    assert (out / "curves.csv").read_text() != table


def test_no_convergence_has_its_own_exit_code(counts_file, capsys):
    assert main(["fit", counts_file, "--max-seconds", "1e-9"]) == 3
    printed = capsys.readouterr().out
    assert "--max-seconds" in printed
    assert "--period-mean" in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--period-mean", "-1"], "must be positive"),
        (["--period-uncertainty", "0.1"], "needs --period-mean"),
        (["--date", "onset"], "onset"),
        (["--where", "north"], "COLUMN=VALUE"),
        (["--max-knots", "5000"], "--max-knots"),
        (["--seed", "-1"], "non-negative"),
    ],
)
def test_mistakes_get_a_message_and_leave_nothing(counts_file, tmp_path, capsys, options, message):
    assert main(["fit", counts_file, "--out", str(tmp_path / "out"), *options]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_missing_file_or_an_unusable_folder_is_bad_input(counts_file, tmp_path, capsys):
    assert main(["fit", str(tmp_path / "absent.csv")]) == 2
    assert "absent.csv" in capsys.readouterr().err
    assert main(["fit", counts_file, "--out", counts_file]) == 2
    assert "Cannot write" in capsys.readouterr().err


def test_inspect_prints_the_series_and_gives_advice_as_flags(tmp_path, capsys):
    path = tmp_path / "list.csv"
    path.write_text("onset\n01/02/2020\n03/02/2020\n03/02/2020\n")
    assert main(["inspect", str(path)]) == 2
    assert "--day-first" in capsys.readouterr().err
    assert main(["inspect", str(path), "--day-first"]) == 0
    assert capsys.readouterr().out.endswith("2020-02-01\t1\n2020-02-02\t0\n2020-02-03\t2\n")
