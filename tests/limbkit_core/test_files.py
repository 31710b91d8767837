import pytest

from limbkit_core.errors import LimbkitError
from limbkit_core.files import TEXT_BYTES, read_yaml


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1251", "gbk"]
)
def test_a_comment_may_be_in_any_encoding(tmp_path, encoding):
    text = "# ЖД\r\na: [07, 0.010, -2]  # ЖД:\r\n"
    (tmp_path / "f.yaml").write_bytes(text.encode(encoding))
    assert read_yaml(tmp_path / "f.yaml") == {"a": [7, 0.01, -2]}


ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 200}]\n" for i in range(9)
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a: 1\nfile: Jos\xe9.csv\n", "line 2: not UTF-8"),
        (b"# Jos\xe9\npsao: {ros__parameters: {}}\n", "line 1: not UTF-8"),
        ("a: 1\nb:\xa02\n", "line 2: has a no-break space"),
        ("a:\n\tb: 2\n", "line 2: .* indent with spaces"),
        ("a: [1, −2]\n", "typographic minus"),
        ("travel_deg: 010\n", "base 8 or 60"),
        ("rest_s: 1:30\n", "base 8 or 60"),
        ("a: " + "[" * 600, "nested too deeply"),
        (ALIASES, "more than 1,000,000 values"),
        ("a: !!bool maybe\n", "not valid YAML"),
    ],
    ids=lambda each: each[:20],
)
def test_what_would_be_misread_is_refused_with_its_cause(tmp_path, content, message):
    (tmp_path / "f.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(LimbkitError, match=message):
        read_yaml(tmp_path / "f.yaml")


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "f.yaml").open("wb") as file:
        file.truncate(TEXT_BYTES + 1)
    with pytest.raises(LimbkitError, match="the limit is 16 MB"):
        read_yaml(tmp_path / "f.yaml")
