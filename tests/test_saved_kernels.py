"""The files in tests/saved, written by earlier releases, open and give the same values."""

import json

import numpy as np
import pytest
from families import EXAMPLES
from saved_files import FOLDER, values

import epibnp

KEPT = sorted(FOLDER.glob("*.epibnp"))


def test_every_model_has_a_file():
    assert {path.stem for path in KEPT} >= EXAMPLES.keys()


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_a_kept_file_gives_its_values(path):
    posterior = epibnp.load(path)
    found = values(posterior)
    for name, expected in json.loads(path.with_suffix(".json").read_text("utf-8")).items():
        # Some arrays are in single precision, whose functions differ between platforms.
        np.testing.assert_allclose(found[name], expected, rtol=1e-6, atol=1e-6, err_msg=name)
    assert "NOT CONVERGED" in posterior.summary()
