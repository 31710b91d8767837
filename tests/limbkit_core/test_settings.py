from dataclasses import dataclass

import pytest

from limbkit_core.errors import LimbkitError, SettingError
from limbkit_core.files import read_yaml, without_version
from limbkit_core.settings import Settings, setting


@dataclass(frozen=True)
class Example(Settings):
    gain: float = setting(1.0, "1/s", "A gain.", 0.0, 20.0)
    count: int = setting(2, "", "A count.", 1)
    mode: str = setting("a", "", "A choice.", choices=("a", "b"))
    flag: bool = setting(False, "", "A switch.")
    points: tuple[float, ...] = setting((), "m", "A list.", -1.0, 1.0)


@pytest.mark.parametrize(("given", "value"), [(10, 10.0), ("1e-5", 1e-5), (0.5, 0.5)])
def test_a_float_may_be_written_as_yaml_reads_it(given, value):
    gain = Example.from_mapping({"gain": given}, "file").gain
    assert (gain, type(gain)) == (value, float)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"gian": 1}, "unknown setting 'gian'; did you mean 'gain'"),
        ({"gain": 21}, "gain must be 0 to 20 1/s, not 21"),
        ({"gain": float("nan")}, "finite number"),
        ({"gain": True}, "finite number"),
        ({"count": 1.5}, "whole number"),
        ({"mode": "c"}, "one of a, b"),
        ({"flag": "yes"}, "true or false"),
        ({"points": 0.5}, "must be a list"),
        ({"points": [0.5, 2]}, "-1 to 1 m, not 2"),
    ],
)
def test_a_bad_value_is_named_with_its_source(values, message):
    with pytest.raises(SettingError, match=f"^file: .*{message}"):
        Example.from_mapping(values, "file")


@pytest.mark.parametrize(
    ("text", "message"),
    [("a: 1\na: 2\n", "line 2.*given twice"), ("a: [1\n", "not valid YAML"), ("", "top level")],
)
def test_bad_yaml_is_named(tmp_path, text, message):
    (tmp_path / "f.yaml").write_text(text)
    with pytest.raises(LimbkitError, match=message):
        read_yaml(tmp_path / "f.yaml")


@pytest.mark.parametrize("document", [{}, {"format_version": 2}, {"format_version": "1"}])
def test_an_unknown_format_version_is_refused(document):
    with pytest.raises(LimbkitError, match="format_version"):
        without_version(document, 1, "file")
