"""Runs a launch file with ROS's own launch, with the same exit status as limbkit's runner."""

import importlib.util
import os
import signal
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from limbkit.launching.runner import is_part_of_the_end, launch_status
from limbkit_core.errors import BAD_INPUT_STATUS
from limbkit_core.ros.launcher import LAUNCHER_VARIABLE, PULSE_S


def is_installed() -> bool:
    """And new enough for limbkit's launch files. Humble's has no $(if …) and no $(equals …)."""
    if not all(importlib.util.find_spec(name) for name in ("launch_ros", "launch_yaml")):
        return False
    from launch import substitutions

    return hasattr(substitutions, "IfElseSubstitution")


def include(file: Path, arguments: Mapping[str, str]) -> Any:
    from launch.actions import IncludeLaunchDescription
    from launch.launch_description_sources import AnyLaunchDescriptionSource

    source = AnyLaunchDescriptionSource(str(file))
    return IncludeLaunchDescription(source, launch_arguments=list(arguments.items()))


def _end_gently_on_sigterm() -> None:
    """ROS's launch would die at once, before the bag is closed, and has no setting for that."""
    from launch import launch_service

    class WithoutSigterm(launch_service.AsyncSafeSignalManager):
        def handle(self, signum: int, handler: Any) -> Any:
            return None if signum == signal.SIGTERM else super().handle(signum, handler)

    launch_service.AsyncSafeSignalManager = WithoutSigterm
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))


def _pulse(context: Any) -> None:
    """The supervisor takes a launcher that never wakes for a frozen one."""
    context.asyncio_loop.call_later(PULSE_S, _pulse, context)


def run_with_ros(file: Path, arguments: Mapping[str, str]) -> int:
    from launch import LaunchDescription, LaunchService
    from launch.actions import (
        OpaqueFunction,
        RegisterEventHandler,
        SetEnvironmentVariable,
        Shutdown,
    )
    from launch.event_handlers import OnProcessExit

    statuses = [0]

    def on_exit(event: Any, context: Any) -> Any:
        if not (context.is_shutdown and is_part_of_the_end(event.cmd, event.returncode)):
            statuses.append(launch_status(event.returncode))
        return Shutdown(reason="bad input") if event.returncode == BAD_INPUT_STATUS else None

    # Non-interactive: launch then forwards SIGINT itself, instead of counting on a terminal to.
    service = LaunchService(noninteractive=True)
    handler = RegisterEventHandler(OnProcessExit(on_exit=on_exit))
    watched = SetEnvironmentVariable(LAUNCHER_VARIABLE, str(os.getpid()))
    actions = [handler, OpaqueFunction(function=_pulse), watched, include(file, arguments)]
    service.include_launch_description(LaunchDescription(actions))
    # Launch installs no handler of its own, and a shell starts background jobs with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    _end_gently_on_sigterm()
    return max(int(service.run()), *statuses)
