"""The commands for a live graph: limbkit launch, demo, view, safety, param, mark and doctor."""

import os
from contextlib import nullcontext
from datetime import datetime
from enum import Enum
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from limbkit.recordings.commands import report
from limbkit_core.command_line import Json, print_facts, print_json
from limbkit_core.errors import LimbkitError, missing_extra
from limbkit_core.files import shared_file
from limbkit_core.reporting.text import working
from limbkit_core.ros.environment import NETWORK_VARIABLE, require_ros
from limbkit_core.settings import declarations

_CONSOLE_NICENESS = 10  # below the recorder


class SafetyAction(str, Enum):
    enable = "enable"
    disable = "disable"
    stop = "stop"
    reset = "reset"
    home = "home"
    status = "status"


class System(str, Enum):
    hip = "hip"
    prosthesis = "prosthesis"
    knee = "knee"
    ankle = "ankle"
    bench = "bench"
    assist = "assist"


def launch(
    name: Annotated[
        str,
        typer.Argument(
            help="assist, hip_assist, prosthesis_phase, knee_emg, ankle_test, bench, replay,"
            " or a file."
        ),
    ],
    arguments: Annotated[list[str] | None, typer.Argument(metavar="[ARG:=VALUE]...")] = None,
    own_runner: Annotated[
        bool, typer.Option("--own-runner", help="Do not hand over to ROS's launch.")
    ] = False,
    service: Annotated[
        bool,
        typer.Option(
            "--service",
            help="As at boot: wait for the devices, record into a new folder in record:=, never enable.",
        ),
    ] = False,
) -> None:
    """Run a launch file, with ROS's launch where that is installed."""
    from limbkit.launching.plan import find_launch_file, parse_arguments
    from limbkit.launching.start import start
    from limbkit.launching.unattended import start_unattended

    run = start_unattended if service else start
    raise typer.Exit(run(find_launch_file(name), parse_arguments(arguments or []), own_runner))


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="By default a new one under runs/.")
    ] = None,
    duration: Annotated[float, typer.Option(min=1.0, help="Seconds.")] = 30.0,
    study: Annotated[bool, typer.Option(help="Also rehearse a study on simulated people.")] = True,
) -> None:
    """Assist a simulated wearer live, compare three controllers on that walk, and rehearse a study."""
    from limbkit.launching.plan import find_launch_file
    from limbkit.launching.start import start
    from limbkit.live.tour import controllers_compared, rehearsal

    require_ros("the demo")
    folder = out or Path("runs", f"demo_{datetime.now():%Y%m%d_%H%M%S}")
    arguments = {
        "config": str(shared_file("limbkit", "config/demo.yaml")),
        "record": str(folder / "bag"),
        "duration": str(duration),
        "enable": "true",
        "status": "true",
        "console": str(bool(find_spec("nicegui"))).lower(),
    }
    with rehearsal(folder) if study else nullcontext() as study_result:
        # Our own runner leaves the terminal to the status line.
        if status := start(find_launch_file("hip_assist"), arguments, own_runner=True):
            raise typer.Exit(status)
        report(folder / "bag", folder / "report.html")
        print(f"\n{controllers_compared(folder / 'bag')}", flush=True)
        if study_result:
            print(f"\n{study_result()}")


def console(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page, where there is a screen.")] = True,
    runs: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the runs are.")] = Path(
        "runs"
    ),
    tablet: Annotated[
        bool, typer.Option("--tablet", help="Serve it encrypted, as 'limbkit tablet' has set up.")
    ] = False,
    close: Annotated[
        bool,
        typer.Option("--close", help="End the console that a launch has left, and serve none."),
    ] = False,
    lasting: Annotated[bool, typer.Option("--lasting", hidden=True)] = False,
) -> None:
    """Serve one page for whichever system is running, and for past runs. It prints the address."""
    from limbkit.console.lasting import close_consoles
    from limbkit.console.tablet import load_pairing

    if close:
        if tablet:
            raise LimbkitError(
                "--close ends only a console that a launch has left; leave out --tablet"
            )
        print(
            "The console has ended." if close_consoles(port) else "No console was left by a launch."
        )
        return
    pairing = load_pairing() if tablet else None
    if pairing and port not in (0, pairing.port):
        raise LimbkitError(f"the tablet's port is {pairing.port}; 'limbkit tablet' changes it")
    require_ros("the console")
    if not find_spec("nicegui"):
        raise LimbkitError(missing_extra("the console", "nicegui", "console"))
    # Before the slow imports, and before any thread is started.
    os.nice(max(_CONSOLE_NICENESS - os.nice(0), 0))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from limbkit.console.server import serve

    serve(port, runs, browser, pairing, lasting)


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
    device: Annotated[
        str | None, typer.Option(metavar="FILE", help="By default, the one that assist runs here.")
    ] = None,
) -> None:
    """Open the viewers on a graph that already runs, here or on another computer."""
    from limbkit.launching.start import start

    if system is System.assist and not device:
        if domain is not None:
            raise LimbkitError("a shared graph does not say what its device is; give --device FILE")
        require_ros("limbkit view")
        from limbkit.live.remote import get_parameter

        device = get_parameter("conductor", "device_file")
        if device and not Path(device).is_file():
            raise LimbkitError(f"the run's device, {device}, is not here; give --device FILE")
    if domain is not None:
        os.environ.update({"ROS_DOMAIN_ID": str(domain), NETWORK_VARIABLE: "true"})
    shown = {"rviz": str(rviz).lower(), "rqt": str(rqt).lower(), "scene": "true"}
    shown["device"] = device or "none"
    file = shared_file("limbkit", "launch/parts/view.launch.yaml")
    raise typer.Exit(start(file, {"system": system.value, **shown}, own_runner=True))


def _shown(each: dict[str, Any]) -> str:
    value = each["value"]
    return str(value).lower() if isinstance(value, bool) else str(value) or "''"


def _print_status(status: dict[str, Any], json: bool) -> None:
    from limbkit_core.device.limits import Limits

    limits, declared = status["limits"], declarations(Limits)
    if json:
        print_json({**status, "limits": {name: each["value"] for name, each in limits.items()}})
        return
    why = [("Reason", status["reason"])] if status["reason"] else []
    print_facts(f"State: {status['state']}", why + [("Present", each) for each in status["faults"]])
    # The other mode's limit is not in force.
    unused = "position:" if limits["mode"]["value"] == "effort" else "effort: "
    facts = [
        (name, f"{_shown(limits[name])} {each.spec.unit}".strip())
        for name, each in declared.items()
        if not each.spec.meaning.startswith(unused) or name == "max_torque_nm"
    ]
    print_facts("Limits in force", facts, status["in_words"])


def safety(action: SafetyAction, json: Json = False) -> None:
    """Enable, disable, stop or reset the motors of a running graph, or show their status.

    'home' says that the joints are now in their reference pose, which sets their zero.
    """
    require_ros("limbkit safety")
    from limbkit.live.remote import enable, safety_request, safety_status

    if action is SafetyAction.status:
        _print_status(safety_status(), json)
        return
    limits: list[str] = []
    if action is SafetyAction.enable:
        granted, answer, limits = enable()
    else:
        granted, answer = safety_request(action.value)
    what = "reason" if not granted else "homed" if action is SafetyAction.home else "state"
    if json:
        print_json({"granted": granted, what: answer, **({"limits": limits} if limits else {})})
    elif granted:
        print(f"{what.capitalize()}: {answer}", *limits, sep="\n  ")
    else:
        print(f"Refused: {answer}")
    if not granted:
        raise typer.Exit(1)


def _print_parameters(nodes: dict[str, dict[str, dict[str, Any]]], whole: bool) -> None:
    for node, parameters in nodes.items():
        facts = []
        for name, each in parameters.items():
            more = [each["live"] * "live", *((each["allowed"], each["meaning"]) if whole else ())]
            facts.append((name, f"{_shown(each):<13} {'; '.join(filter(None, more))}".rstrip()))
        print_facts(node, facts)


def param(
    node: Annotated[str | None, typer.Argument(help="Leave it out to list every node.")] = None,
    name: Annotated[str | None, typer.Argument(help="Leave it out to list the node's.")] = None,
    value: Annotated[str | None, typer.Argument(help="Leave it out to read the value.")] = None,
    json: Json = False,
) -> None:
    """List, read or change the parameters of running nodes."""
    import yaml

    require_ros("limbkit param")
    from limbkit.live.remote import get_parameter, list_parameters, set_parameter

    if node is None or name is None:
        nodes = list_parameters(node)
        print_json({"nodes": nodes}) if json else _print_parameters(nodes, whole=bool(node))
        return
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


def mark(
    text: Annotated[str, typer.Argument(help="Such as 'condition B'.")], json: Json = False
) -> None:
    """Put a marker into the bag. The report gives figures for each marked stretch."""
    require_ros("limbkit mark")
    from limbkit.live.remote import set_mark

    folder = set_mark(text)
    print_json({"text": text, "bag": folder}) if json else print(f"Marked in {folder}: {text}")


def doctor(
    devices: Annotated[
        Path | None,
        typer.Option("--device", "--devices", metavar="FILE", help="Check this device too."),
    ] = None,
    json: Json = False,
    rate: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="The rate to hold. By default the device's, or 200."),
    ] = None,
    seconds: Annotated[float, typer.Option(help="For how long the jitter is measured.")] = 2.0,
) -> None:
    """Check the install, the devices and this computer. Moves nothing. Exits with 1 at a failure."""
    from limbkit.doctor import examination

    with working("Checking"):
        found = examination(devices, rate, seconds)
    print_json(found.summary()) if json else print(found.text(bool(devices)))
    if not found.ok:
        raise typer.Exit(1)
