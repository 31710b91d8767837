import fcntl
import importlib.util
import itertools
import json
import os
import tempfile
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
from hypothesis import settings

from limbkit.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

_DOMAINS = itertools.cycle(range(30, 101))


def pytest_ignore_collect(collection_path):
    if collection_path.name == "system" and not importlib.util.find_spec("rclpy"):
        return True
    return None


def pytest_report_header():
    return None if importlib.util.find_spec("rclpy") else "no rclpy: tests/system is left out"


@pytest.fixture(autouse=True)
def own_environment():
    """A probe sets ROS's variables in this process, and the next test must not inherit them."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture
def limbkit(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        document = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(status=ended.value.code, out=out, err=err, json=document)

    return run


@pytest.fixture
def domain(monkeypatch):
    """A DDS domain that no other test, even of another pytest, is using."""
    monkeypatch.delenv("LIMBKIT_NETWORK", raising=False)
    for number in _DOMAINS:
        with (Path(tempfile.gettempdir()) / f"limbkit_test_domain_{number}").open("a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            monkeypatch.setenv("ROS_DOMAIN_ID", str(number))
            yield number
            return
