"""What an rqt layout plots."""

import ast
import json
from pathlib import Path

from limbkit_core.errors import LimbkitError
from limbkit_core.files import read_text


def plotted_fields(perspective: Path) -> list[str]:
    """Such as /joint_states/position[0]."""
    fields: list[str] = []

    def note(settings: dict[str, dict[str, str]]) -> object:
        if "repr" in settings.get("topics", {}):
            topics = ast.literal_eval(settings["topics"]["repr"])
            fields.extend([topics] if isinstance(topics, str) else topics)
        return settings

    try:
        json.loads(read_text(perspective), object_hook=note)
    except (ValueError, SyntaxError, TypeError) as error:
        raise LimbkitError(f"{perspective}: not an rqt perspective: {error}") from None
    return [field for field in fields if field]
