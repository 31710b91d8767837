"""Publishes the URDF for ros2_control's controller manager, with the chosen hardware plugin."""

from pathlib import Path
from xml.etree import ElementTree

from std_msgs.msg import String

from hw_drivers.node_settings import DescriptionSettings
from limbkit_core.errors import LimbkitError
from limbkit_core.files import read_text
from limbkit_core.ros import qos
from limbkit_core.ros.node import LimbkitNode, run_node
from limbkit_core.ros.scheduling import Priority


class DescriptionNode(LimbkitNode[DescriptionSettings]):
    priority = Priority.BACKGROUND

    def __init__(self) -> None:
        super().__init__("robot_description", DescriptionSettings)
        path = Path(self.settings.urdf)
        try:
            robot = ElementTree.fromstring(read_text(path))
        except ElementTree.ParseError as error:
            raise LimbkitError(f"{path}: not valid XML: {error}") from None
        if self.settings.plugin:
            plugin = robot.find("ros2_control[@type='system']/hardware/plugin")
            if plugin is None:
                raise LimbkitError(f'{path}: has no <ros2_control type="system"> with a plugin')
            plugin.text = self.settings.plugin
        self._publisher = self.create_publisher(String, "/robot_description", qos.LATCHED)
        self._publisher.publish(String(data=ElementTree.tostring(robot, encoding="unicode")))


if __name__ == "__main__":
    run_node(DescriptionNode)
