"""Finding the installed files, and reading and writing the user's own."""

import codecs
import os
import sys
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from limbkit_core.errors import LimbkitError


def prefixes() -> list[Path]:
    """Install prefixes that may hold ROS packages, the nearest first."""
    own = [parent for parent in Path(__file__).parents if (parent / "share/limbkit_core").is_dir()]
    sourced = [Path(p) for p in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if p]
    return list(dict.fromkeys([*own, *sourced, Path(sys.prefix)]))


def shared_file(package: str, relative: str) -> Path:
    """A file that `package` ships. In a checkout this is the source, so that edits take effect."""
    checkout = Path(__file__).resolve().parents[2]
    roots = [checkout] if (checkout / "src" / package / "package.xml").is_file() else []
    for root in [*roots, *(prefix / "share" / package for prefix in prefixes())]:
        if (root / relative).exists():
            return root / relative
    raise LimbkitError(f"{relative} of the package {package} is missing; reinstall limbkit")


def encoding_of(start: bytes) -> str:
    """By a file's first bytes: a byte-order mark, or the zeros of UTF-16. Otherwise UTF-8."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    zeros = [byte == 0 for byte in start[:4]]
    if zeros in ([False, True, False, True], [True, False, True, False]):
        return "utf-16-be" if zeros[0] else "utf-16-le"
    return "utf-8-sig"


def read_text(path: Path) -> str:
    """Text in UTF-8, or in UTF-16 with a byte-order mark, as Windows editors save it."""
    try:
        data = path.read_bytes()
        return data.decode(encoding_of(data))
    except OSError as error:
        raise LimbkitError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise LimbkitError(f"{path}, line {line}: not UTF-8 text; save it as UTF-8") from None


class _UniqueKeyLoader(yaml.SafeLoader):
    """PyYAML lets the last of two equal keys win, which would hide a mistyped limit."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        document = yaml.load(read_text(path), _UniqueKeyLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise LimbkitError(f"{path}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise LimbkitError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(document, dict):
        raise LimbkitError(f"{path}: expected 'key: value' lines at the top level")
    return document


def without_version(document: Mapping[str, Any], newest: int, source: object) -> dict[str, Any]:
    """Check a stored file's `format_version`, and return the rest of it."""
    content = dict(document)
    version = content.pop("format_version", None)
    if version is None:
        raise LimbkitError(f"{source}: has no format_version; the current one is {newest}")
    if isinstance(version, bool) or version not in range(1, newest + 1):
        raise LimbkitError(
            f"{source}: format_version is {version!r}, and this limbkit reads up to {newest}"
        )
    return content


def write_atomically(path: Path, content: str | bytes | Iterable[bytes]) -> None:
    """Either the old file or the whole new one is there, whenever the writer is stopped."""
    data = content.encode() if isinstance(content, str) else content
    pieces = [data] if isinstance(data, bytes) else data
    try:
        if path.exists() and not path.is_file():  # such as /dev/stdout, which must not be replaced
            with path.open("wb") as file:
                file.writelines(pieces)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            with partial.open("wb") as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise LimbkitError(f"{path}: cannot write: {error.strerror}") from None
