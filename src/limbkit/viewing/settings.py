"""The parameters of the nodes that serve the viewers. The launch files set them."""

from dataclasses import dataclass

from limbkit_core.settings import Settings, setting


@dataclass(frozen=True)
class SceneParameters(Settings):
    urdf: str = setting("", "", "The robot to draw.")


@dataclass(frozen=True)
class ViewerParameters(Settings):
    program: str = setting(
        "rqt", "", "What to start.", choices=("rqt", "rviz", "robot_state_publisher")
    )
    layout: str = setting("", "", "A .perspective file for rqt, or an .rviz file.")
    urdf: str = setting("", "", "The robot to draw.")


@dataclass(frozen=True)
class RelayParameters(Settings):
    domain: int = setting(0, "", "The ROS domain in which the network gets its copy.", 0, 232)
