"""Angles and torques over the gait cycle, with a line for each condition."""

from collections.abc import Iterator, Mapping

import numpy as np

from limbkit_core.curves import Array
from limbkit_core.reporting.page import Plot
from limbkit_core.reporting.panels import finish, panels

_STYLES, _MOST = ("-", "--", ":", "-."), 12


def stride_plots(conditions: Mapping[str, Mapping[str, Array]], over: str) -> Iterator[Plot]:
    """A figure for each joint. A channel has a row for each of what its mean is `over`."""
    caption = f"Mean and standard deviation over {over}. Flexion is positive."
    caption += f" These are the first {_MOST} conditions." * (len(conditions) > _MOST)
    for joint in sorted({name.rpartition("_")[0] for own in conditions.values() for name in own}):
        figure, axes = panels(1, 2, height=2.8)
        for panel, unit, scale in zip(axes, ("rad", "nm"), (180.0 / np.pi, 1.0), strict=True):
            for number, (condition, own) in enumerate([*conditions.items()][:_MOST]):
                if (rows := own.get(f"{joint}_{unit}")) is not None:
                    mean, spread = (
                        scale * rows.mean(0),
                        scale * rows.std(0, ddof=min(len(rows) - 1, 1)),
                    )
                    cycle, colour = np.linspace(0.0, 100.0, len(mean)), f"C{number}"
                    label = f" {condition:.40}" * (unit == "rad")  # a leading _ would hide it
                    panel.plot(cycle, mean, _STYLES[number % 4], color=colour, label=label)
                    panel.fill_between(
                        cycle, mean - spread, mean + spread, color=colour, alpha=0.15, lw=0
                    )
            panel.set(xlabel="Gait cycle, % from heel strike", xlim=(0, 100))
            finish(panel, "Angle, °" if unit == "rad" else "Device's torque, N·m", 1.0, 0)
        if axes[0].lines:  # only the angles are labelled
            figure.legend(loc="outside upper right", ncols=3, frameon=False, fontsize=9)
        kind, _, side = joint.partition("_")
        yield Plot(f"The stride at the {side} {kind}", caption, figure)
