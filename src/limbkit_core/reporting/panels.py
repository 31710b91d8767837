"""The look that every figure shares."""

from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIDE_COLOURS = {"left": "#0072b2", "right": "#d55e00"}


def panels(
    rows: int, columns: int = 1, height: float = 1.9, sharex: bool | Literal["col"] = True
) -> tuple["Figure", list["Axes"]]:
    from matplotlib.figure import Figure  # only a command that draws should wait for it

    figure = Figure(figsize=(10, 0.5 + height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharex=sharex).ravel())
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
    return figure, axes


def finish(panel: "Axes", label: str, least_span: float = 0.0, columns: int = 4) -> None:
    """`least_span` stops a steady value's noise from filling the panel.

    `columns` are the legend's, and with none it has no legend.
    """
    panel.set_ylabel(label)
    low, high = panel.get_ylim()
    margin = max(least_span - (high - low), 0.0) / 2.0
    panel.set_ylim(low - margin, high + margin)
    if columns and panel.get_legend_handles_labels()[0]:
        panel.legend(
            loc="lower right", bbox_to_anchor=(1, 0.97), ncols=columns, frameon=False,
            fontsize=9, borderaxespad=0,
        )  # fmt: skip
