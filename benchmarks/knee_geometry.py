"""Writes the built-in knee muscles, src/emg_torque/gait2392.json, from the model in OpenSim.

python benchmarks/knee_geometry.py
"""

import json

import numpy as np
from common import DATA, ROOT

from emg_torque.body import Body, Scales
from emg_torque.opensim_limb import OpenSimLimb

MODEL = DATA / "formats" / "opensim" / "gait2392_thelen2003muscle.osim"
CREDIT = "Fitted to the gait2392 model of Delp et al., CC BY 3.0, by benchmarks/knee_geometry.py"


def main():
    lines = []
    for name, muscle in OpenSimLimb(MODEL, Body(), Scales()).geometry().items():
        values = {key: (np.round(each, 5) + 0.0).tolist() for key, each in muscle._asdict().items()}
        lines.append(f'  "{name}": {json.dumps(values)}')
    muscles = ",\n".join(lines)
    text = f'{{"format_version": 1, "credit": "{CREDIT}", "muscles": {{\n{muscles}\n}}}}\n'
    (ROOT / "src" / "emg_torque" / "gait2392.json").write_text(text)


if __name__ == "__main__":
    main()
