"""Write results to a folder: all of them, or none."""

import csv
import io
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._errors import InputError, import_extra
from ..results._posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

RESULT_FILES = ("curves.csv", "summary.txt", "curves.png", "traces.png", "knots.png")


def can_plot() -> bool:
    """Also sets matplotlib to draw without a screen."""
    try:
        import_extra("matplotlib", "plot").use("agg")
    except ImportError:
        return False
    return True


def check_folder(folder: Path, names: tuple[str, ...], overwrite: bool) -> None:
    """Find out before a long fit that its results can be written."""
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder. Choose another --out.")
        if (folder / name).exists() and not overwrite:
            raise InputError(f"{folder / name} exists. Choose another --out, or add --overwrite.")
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Choose another --out."
        ) from None


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as staging:
        for name, content in contents.items():
            Path(staging, name).write_bytes(content)
        for name in contents:
            Path(staging, name).replace(folder / name)


def result_files(posterior: Posterior, summary: str) -> dict[str, bytes]:
    contents = {"curves.csv": _curves_table(posterior), "summary.txt": f"{summary}\n".encode()}
    if can_plot():
        contents["curves.png"] = picture(posterior.plot())
        contents["traces.png"] = picture(posterior.plot_traces())
        contents["knots.png"] = picture(posterior.plot_knots().figure)
    return contents


def picture(figure: "FigureBase") -> bytes:
    pyplot = import_extra("matplotlib.pyplot", "plot")
    buffer = io.BytesIO()
    pyplot.figure(figure).savefig(buffer, format="png", dpi=120)
    pyplot.close(figure)
    return buffer.getvalue()


def _curves_table(posterior: Posterior) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["quantity", "time", "date", "mean", "median", "q05", "q95"])
    for name in ("infection_rate", "rate_per_infective", "infectives"):
        curve = getattr(posterior, name)()
        dates = [""] * curve.times.size if curve.dates is None else curve.dates
        values = np.vstack([curve.mean(), curve.quantile([0.5, 0.05, 0.95])]).T
        for time, date, row in zip(curve.times.tolist(), dates, values, strict=True):
            writer.writerow([name, time, date, *("" if np.isnan(x) else f"{x:.6g}" for x in row)])
    return text.getvalue().encode()
