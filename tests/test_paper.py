"""The commands that reproduce the paper and measure accuracy run, and say what they should."""

import runpy
from pathlib import Path

import accuracy
import matplotlib
import numpy as np
import pytest

matplotlib.use("agg")

SCRIPT = Path(__file__).parents[1] / "examples" / "reproduce_paper.py"


@pytest.mark.slow
def test_one_command_draws_the_figures_and_the_table_and_marks_short_runs(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["", str(tmp_path), "--max-seconds", "2", "--min-ess", "9999"])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    for number in range(1, 5):
        assert np.ptp(matplotlib.image.imread(tmp_path / f"figure_{number}.png")) > 0.5
    assert (tmp_path / "table_1.md").read_text(encoding="utf-8").count("not converged") == 6


def test_the_accuracy_study_scores_a_planted_intervention(capsys):
    found = accuracy.measure("gradual", 100, seed=0)
    assert found["error"] < 0.25
    assert found["worked"]
    assert not found["mass action"]
    accuracy.print_tables([(accuracy.studies()["gradual"], [found])])
    assert "`contact_ratio`" in capsys.readouterr().out
