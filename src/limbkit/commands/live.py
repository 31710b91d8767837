"""The commands that need ROS: limbkit launch, demo, view, safety and param."""

import os
from datetime import datetime
from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from limbkit.commands.output import Json, print_json
from limbkit.commands.recordings import report
from limbkit_core.errors import LimbkitError


class SafetyAction(str, Enum):
    enable = "enable"
    disable = "disable"
    stop = "stop"
    reset = "reset"


class System(str, Enum):
    hip = "hip"
    prosthesis = "prosthesis"
    knee = "knee"
    ankle = "ankle"
    bench = "bench"


def launch(
    name: Annotated[
        str,
        typer.Argument(
            help="hip_assist, prosthesis_phase, knee_emg, ankle_test, bench, replay, or a file."
        ),
    ],
    arguments: Annotated[list[str] | None, typer.Argument(metavar="[ARG:=VALUE]...")] = None,
    own_runner: Annotated[
        bool, typer.Option("--own-runner", help="Do not hand over to ROS's launch.")
    ] = False,
) -> None:
    """Run a launch file, with ROS's launch where that is installed."""
    from limbkit.launching.plan import find_launch_file, parse_arguments
    from limbkit.launching.start import start

    raise typer.Exit(start(find_launch_file(name), parse_arguments(arguments or []), own_runner))


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="By default a new one under runs/.")
    ] = None,
    duration: Annotated[float, typer.Option(min=1.0, help="Seconds.")] = 30.0,
) -> None:
    """Assist a simulated wearer, record the run, and write its report."""
    from limbkit.launching.plan import find_launch_file
    from limbkit.launching.start import start
    from limbkit_core.files import shared_file

    folder = out or Path("runs", f"demo_{datetime.now():%Y%m%d_%H%M%S}")
    arguments = {
        "config": str(shared_file("limbkit", "config/demo.yaml")),
        "record": str(folder / "bag"),
        "duration": str(duration),
        "enable": "true",
        "status": "true",
    }
    # Our own runner leaves the terminal to the status line.
    if status := start(find_launch_file("hip_assist"), arguments, own_runner=True):
        raise typer.Exit(status)
    report(folder / "bag", folder / "report.html")


def view(
    system: System,
    rviz: Annotated[bool, typer.Option(help="Open RViz.")] = True,
    rqt: Annotated[bool, typer.Option(help="Open rqt.")] = True,
    domain: Annotated[
        int | None,
        typer.Option(
            min=0, max=232, help="Look on the network, for a robot run with share:=DOMAIN."
        ),
    ] = None,
) -> None:
    """Open the viewers on a graph that already runs, here or on another computer."""
    from limbkit.launching.start import start
    from limbkit_core.files import shared_file
    from limbkit_core.ros.environment import NETWORK_VARIABLE

    if domain is not None:
        os.environ.update({"ROS_DOMAIN_ID": str(domain), NETWORK_VARIABLE: "true"})
    shown = {"rviz": str(rviz).lower(), "rqt": str(rqt).lower(), "scene": "true"}
    file = shared_file("limbkit", "launch/parts/view.launch.yaml")
    raise typer.Exit(start(file, {"system": system.value, **shown}, own_runner=True))


def safety(action: SafetyAction, json: Json = False) -> None:
    """Enable, disable, stop or reset the motors of a running graph."""
    from limbkit_core.ros.environment import require_ros

    require_ros("limbkit safety")
    from limbkit.remote import safety_request

    granted, answer = safety_request(action.value)
    if json:
        print_json({"granted": granted, "state" if granted else "reason": answer})
    else:
        print(f"State: {answer}" if granted else f"Refused: {answer}")
    if not granted:
        raise typer.Exit(1)


def param(
    node: Annotated[str, typer.Argument(help="Such as walk_ratio.")],
    name: Annotated[str, typer.Argument(help="Such as target.")],
    value: Annotated[str | None, typer.Argument(help="Leave it out to read the value.")] = None,
    json: Json = False,
) -> None:
    """Read or change a parameter of a running node."""
    import yaml

    from limbkit_core.ros.environment import require_ros

    require_ros("limbkit param")
    from limbkit.remote import get_parameter, set_parameter

    if value is None:
        result = get_parameter(node, name)
    else:
        try:
            result = yaml.safe_load(value)
        except yaml.YAMLError:
            raise LimbkitError(f"'{value}' is not a number, a word or a [list]") from None
        set_parameter(node, name, result)
    if json:
        print_json({"node": node, "name": name, "value": result})
    else:
        print(f"{node} {name}: {result}")
