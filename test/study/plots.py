"""Draws a figure: condition numbers against the number of levels."""
from pathlib import Path

import matplotlib
import matplotlib.figure
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator

from figures import Figure, Panel
from runs import Results

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#444444")
MARKERS = "os^Dx"
# Text stays text and names are repeatable, so that the files are small and change only with the numbers.
STYLE = {"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "bpxthb", "axes.spines.top": False, "axes.spines.right": False,
         "font.sans-serif": ["DejaVu Sans", "sans-serif"], "lines.linewidth": 1.3, "lines.markersize": 4}


def draw_panel(axes: Axes, panel: Panel, results: Results) -> None:
    for curve in sorted(panel.curves, key=lambda curve: curve.dashed):
        spectra, colour = results.get(curve.series, {}), COLOURS[curve.colour]
        axes.plot(list(spectra), [s.condition for s in spectra.values()], "--" if curve.dashed else "-", label=curve.label, color=colour,
                  marker=MARKERS[curve.colour], markerfacecolor="white" if curve.dashed else colour)
        for levels, s in spectra.items():
            if not s.settled:
                axes.annotate("≥", (levels, s.condition), color=colour, ha="right", va="bottom")
    axes.set(title=panel.title, xlabel="levels", ylabel="condition number", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.minorticks_off()
    low, high = axes.get_ylim()
    if high < 300 * low:  # the powers of ten would be too few
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(color="0.9")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncol=2, frameon=False, fontsize=8, handlelength=3)


def draw(figure: Figure, results: Results, folder: Path) -> None:
    columns = min(2, len(figure.panels))
    rows = len(figure.panels) // columns
    with matplotlib.rc_context(STYLE):
        sheet = matplotlib.figure.Figure(figsize=(9 if columns > 1 else 6, 3.9 * rows), layout="constrained")
        for place, panel in enumerate(figure.panels, 1):
            draw_panel(sheet.add_subplot(rows, columns, place), panel, results)
        sheet.savefig(folder / f"{figure.name}.svg", metadata={"Date": None, "Creator": None})
