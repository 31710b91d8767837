"""Message types by name, and their definitions as a bag stores them."""

import importlib
import re
from pathlib import Path

from ament_index_python import get_package_share_directory

# A field whose type is another message: those start with a capital, after an optional package.
_NESTED = re.compile(r"^[ \t]*(?:(\w+)/)?([A-Z]\w*)\S*[ \t]+\w", re.MULTILINE)


def message_class(kind: str) -> type:
    """`kind` is such as sensor_msgs/msg/Imu."""
    module, _, name = kind.replace("/", ".").rpartition(".")
    found: type = getattr(importlib.import_module(module), name)
    return found


def message_definition(kind: str) -> str:
    """The type's own text, then that of every type it uses."""
    package, _, name = kind.split("/")
    needed = [(package, name)]
    sections: list[str] = []
    for package, name in needed:
        text = Path(get_package_share_directory(package), "msg", f"{name}.msg").read_text()
        sections.append(f"{'=' * 80}\nMSG: {package}/{name}\n{text}" if sections else text)
        for other_package, other in _NESTED.findall(text):
            if (nested := (other_package or package, other)) not in needed:
                needed.append(nested)
    return "\n".join(sections)
