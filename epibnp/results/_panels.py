"""Small multiples: one curve for each of many series."""

import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._errors import import_extra
from ._curve import Curve
from ._plots import _CONTRAST

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL_INCHES = (3.3, 2.1)


@dataclasses.dataclass(frozen=True)
class Panel:
    title: str
    curve: Curve | None  # None if the series was not fitted
    converged: bool


def plot_panels(panels: Sequence[Panel]) -> "Figure":
    """Each panel has its own scales, since series differ in size by orders of magnitude."""
    columns = math.ceil(math.sqrt(0.75 * len(panels)))
    rows = math.ceil(len(panels) / columns)
    width, height = _PANEL_INCHES
    figure: Figure = import_extra("matplotlib.pyplot", "plot").figure(
        figsize=(max(width * columns, 6), height * rows + 0.5), layout="constrained"
    )
    handles: dict[str, Any] = {}
    label = ""
    for index, panel in enumerate(panels):
        ax = figure.add_subplot(rows, columns, index + 1)
        # Titles are users' text, in which dollar signs are not mathematics.
        ax.set_title(panel.title, loc="left", fontsize="medium", parse_math=False, usetex=False)
        if panel.curve is None:
            ax.set(xticks=[], yticks=[])
            _flag(ax, "Not fitted")
            continue
        panel.curve.plot(ax)
        label = ax.get_ylabel()
        if legend := ax.get_legend():
            texts = [text.get_text() for text in legend.get_texts()]
            handles |= dict(zip(texts, legend.legend_handles, strict=True))
            legend.remove()
        if not panel.converged:
            _flag(ax, "Not converged")
    # These include the second axes that some curves put the cases on.
    for ax in figure.axes:
        ax.set(xlabel="", ylabel="")
        ax.tick_params(labelsize="small")
        ax.xaxis.get_offset_text().set_fontsize("small")
        locator: Any = ax.xaxis.get_major_locator()
        if hasattr(locator, "maxticks"):
            locator.minticks, locator.maxticks = 2, dict.fromkeys(locator.maxticks, 6)
    figure.supylabel(label, fontsize="medium")
    shown = {text: handle for text, handle in handles.items() if handle is not None}
    if shown:
        figure.legend(
            shown.values(), shown, loc="outside upper center", ncols=len(shown), frameon=False
        )
    return figure


def _flag(ax: "Axes", text: str) -> None:
    ax.text(0.98, 0.96, text, transform=ax.transAxes, ha="right", va="top", color=_CONTRAST)
