"""What the console must never do to the motors, in a real browser."""

import contextlib
import json
import shutil
import sys
import time
from itertools import groupby

import playwright.sync_api
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.parameter import Parameter, parameter_value_to_python
from std_srvs.srv import Trigger
from support.browser import address_of, chromium, enable, open_page, picture, press, see
from support.graph import WALKING, write_config
from support.helpers import wait_for
from support.walking import FILES

from limbkit_core.ros import qos
from limbkit_core.ros.node import PARAMETERS_TOPIC
from limbkit_msgs.msg import NodeParameters, SafetyState

browser = pytest.fixture(scope="module")(chromium)
CONTROLLER = """
from dataclasses import dataclass
from limbkit import Settings, setting

@dataclass(frozen=True)
class Own(Settings):
    push: bool = setting(False, "", "A switch.")
    shape: str = setting("soft", "", "A list.", choices=("soft", "hard"))
    note: str = setting("usual", "", "A text.")
    gains: tuple[float, ...] = setting((1.0, 2.0), "", "Numbers.")
    words: tuple[str, ...] = setting(("y", "1e3", "x"), "", "Texts that ROS could misread.")
    skipped: tuple[int, ...] = setting((3,), "", "More numbers.")

class Mine:
    def __init__(self, settings: Own): ...
    def step(self, time_s, gait): return 0.0, 0.0
"""
# The console, with a disk that hangs for as long as the file "hang" exists.
SLOW_DISK = """
import os, time
from limbkit.cli import main

def walk(*arguments, real=os.walk, **options):
    while os.path.exists("hang"):
        print("hanging", flush=True)
        time.sleep(0.05)
    return real(*arguments, **options)

os.walk = walk
main(["console", "--no-browser"])
"""
UNCOVERED = """() => {
    const stop = document.querySelector('.stop'), box = stop.getBoundingClientRect();
    return [0.1, 0.5, 0.9].every(share => stop.contains(
        document.elementFromPoint(box.x + share * box.width, box.y + share * box.height)));
}"""

# From the next Enter until release(), the console's answers are held up, as on a slow network.
HOLD_ANSWERS = """() => addEventListener("keydown", () => {
    const hear = socket.onevent;
    window.held = [];
    socket.onevent = (packet) => held.push(packet);
    window.release = () => { socket.onevent = hear; held.forEach((each) => socket.onevent(each)); };
}, { once: true, capture: true })"""


@pytest.fixture
def hip(launch, browser, tmp_path, monkeypatch):
    """Launches the hip with a controller that has every kind of setting."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(CONTROLLER)
    (tmp_path / "child.yaml").write_text("format_version: 2\nmass_kg: 42\nheight_m: 1.5\n")
    config = write_config(
        tmp_path / "c.yaml",
        hip_wearer={**WALKING, "rate_hz": 50.0},
        safety_supervisor={"max_torque_nm": 5.0, "max_angle_rad": [1.9, 2.0]},
        torque_lookup={"gains": [0.5, 1e-5, 3.0], "note": ""},
    )
    graph = launch(
        "hip_assist", console="true", config=config, controller="mine.py:Mine", wearer="child.yaml"
    )
    page = open_page(browser, address_of(graph))
    # Charts are slow to draw without a GPU, and these tests read none.
    page.add_style_tag(content=".chart, .figure, .tiles { display: none !important; }")
    see(page, ".node", "Controller")
    see(page, ".state", "Disabled")
    yield graph, page
    assert page.troubles == []
    page.close()


def value_of(probe, name):
    request = GetParameters.Request(names=[name])
    [value] = probe.call(GetParameters, "/torque_lookup/get_parameters", request).values
    return parameter_value_to_python(value)


def control(page, name):
    return page.locator(f"[data-parameter={name}]")


def set_drafted(page, name):
    control(page, name).get_by_role("button", name="Set").click()


def test_a_value_takes_effect_only_when_it_is_confirmed(hip, probe):
    graph, page = hip
    heard = probe.collect(NodeParameters, PARAMETERS_TOPIC, qos.LATCHED)
    scale = page.get_by_label("Scale", exact=True)

    def scales():
        return [json.loads(each.values)["scale"] for each in heard if each.node == "torque_lookup"]

    def give(text):
        scale.fill("")
        scale.press_sequentially(text)
        scale.press("Enter")

    scale.fill("0")
    page.get_by_label("Marker").click()
    see(control(page, "scale"), ".draft", "Not set yet. In force: 1")
    scale.click()
    page.mouse.wheel(0, -120)
    page.keyboard.press("ArrowUp")
    page.keyboard.press("End")
    (wearer := graph.node("hip_wearer")).suspend()
    try:
        see(page, ".lost-banner", "NO DATA")
        page.keyboard.type(",2")
    finally:
        wearer.resume()
    page.keyboard.press("Enter")
    probe.until(lambda: 0.2 in scales(), "the new scale")

    for text, refusal in (("", "Scale is empty"), ("1,000", "could mean"), ("0..3", "a number")):
        give(text)
        see(page, ".q-notification", refusal)
        page.wait_for_function("box => box.value === '0.2'", arg=scale.element_handle())
    give("2")
    see(page, ".question", "Change Scale from 0.2 to 2")
    page.wait_for_function("document.activeElement.innerText === 'Cancel'")
    page.keyboard.press("Enter")
    page.locator(".question").wait_for(state="detached")

    control(page, "scale").locator(".q-slider").click()
    control(page, "push").get_by_role("switch").click()
    control(page, "shape").locator(".q-select").click()
    page.get_by_role("option", name="hard").click()
    page.get_by_label("Note").fill("new")
    drafts = {"push": (False, True), "shape": ("soft", "hard"), "note": ("", "new")}
    for name in ("scale", *drafts):
        see(control(page, name), ".draft", "Not set yet")
    picture(page, "drafts")
    for name, (before, after) in drafts.items():
        assert value_of(probe, name) == before
        set_drafted(page, name)
        wait_for(lambda: value_of(probe, name) == after, name)  # noqa: B023
    slid = float(scale.input_value())
    set_drafted(page, "scale")
    press(page, "Change it")
    probe.until(lambda: scales()[-1] == slid, "the slider's value")
    assert [value for value, _ in groupby(scales())] == [1.0, 0.2, slid]


def test_a_late_answer_changes_nothing_that_was_typed_since(hip, probe):
    _, page = hip
    scale = page.get_by_label("Scale", exact=True)

    def set_and_press_before_the_answer(text, key):
        scale.fill(text)
        page.evaluate(HOLD_ANSWERS)
        scale.press("Enter")
        tidied = f'"value":"{text.replace(",", ".")}"'
        page.wait_for_function("text => JSON.stringify(held).includes(text)", arg=tidied)
        scale.press(key)
        page.evaluate("release()")

    set_and_press_before_the_answer("0,5", "1")
    see(control(page, "scale"), ".draft", r"In force: 0\.5")
    assert scale.input_value() == "0,51"
    scale.press("Enter")
    page.wait_for_function("box => box.value === '0.51'", arg=scale.element_handle())
    assert value_of(probe, "scale") == 0.51

    set_and_press_before_the_answer("0,4", "Control+a")
    page.wait_for_function("box => box.value === '0.4'", arg=scale.element_handle())
    page.keyboard.type("0")
    assert scale.input_value() == "0"

    page.evaluate("""() => {
        const send = (window.send = socket.emit);
        socket.emit = (...said) => said[1]?.args?.[1]?.startsWith?.('"0,') || send.apply(socket, said);
    }""")
    page.keyboard.type(",3")  # lost, as with a connection that has just broken
    page.evaluate("() => { socket.emit = send; }")
    scale.press("Enter")
    wait_for(lambda: value_of(probe, "scale") != 0.4, "the new scale")
    assert value_of(probe, "scale") == 0.3


@pytest.mark.slow
def test_enable_says_for_whom_and_every_warning_is_shown(hip, probe):
    graph, page = hip
    states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
    press(page, "Enable")
    for words in ("child.yaml", "42 kg", "hip_left: 5 N·m", "hip_right: 5 N·m"):
        see(page, ".question", words)
    picture(page, "enable")
    lower = [Parameter("max_torque_nm", value=4.0).to_parameter_msg()]
    service = "/safety_supervisor/set_parameters_atomically"
    probe.call(SetParametersAtomically, service, SetParametersAtomically.Request(parameters=lower))
    see(page, ".limits", "hip_left: 4 N·m")
    press(page, "Enable the motors")
    see(page, ".q-notification", "limits changed meanwhile")
    assert {each.state for each in probe.until(lambda: states, "a state")} == {"disabled"}
    assert page.locator(".alerts", has_text="disabled").count() == 0
    enable(page)
    see(page, ".state", "Enabled")

    publisher = probe.node.create_publisher(DiagnosticArray, "/diagnostics", qos.PUBLISHED)
    told = [
        DiagnosticStatus(name="safety_supervisor", level=b"\1", message="30 N·m was clipped to 10"),
        DiagnosticStatus(name="treadmill", level=b"\2", message="<b>the belt</b> slips"),
    ]
    wait_for(
        lambda: publisher.publish(DiagnosticArray(status=told)) or page.locator(".error").count(),
        "the error",
    )
    see(page, ".alert", "safety_supervisor: 30 N·m was clipped to 10")
    picture(page, "alerts")
    (wearer := graph.node("hip_wearer")).suspend()
    try:
        see(page, ".lost-banner", "NO DATA")
        see(page, ".alert.error", "treadmill: <b>the belt</b> slips")
        see(page, ".alert.error", "safety_supervisor: fault")
    finally:
        wearer.resume()


@pytest.mark.slow
def test_a_request_that_was_refused_or_timed_out_never_acts(hip, probe):
    graph, page = hip
    states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
    [server] = [each for each in graph.children() if "--no-browser" in each.cmdline()]
    press(page, "Enable")
    see(page, ".question", "42 kg")
    page.evaluate("() => { socket.io.reconnection(false); socket.io.engine.close(); }")
    page.wait_for_function("!socket.connected")
    press(page, "Enable the motors")
    see(page, ".q-notification", "nothing was sent")
    page.evaluate("() => { socket.connect(); }")
    page.wait_for_function("window.socket?.connected && !document.body.matches('.lost')")
    # The server may have forgotten the page. It then reloads itself, which aborts this reload.
    with contextlib.suppress(playwright.sync_api.Error):
        page.reload()
    see(page, ".state", "Disabled")

    press(page, "Enable")
    see(page, ".question", "42 kg")
    server.suspend()
    try:
        press(page, "Enable the motors")
        time.sleep(2.1)  # the age at which a press is void
    finally:
        server.resume()
    see(page, ".q-notification", "Refused: .* nothing was")
    press(page, "Cancel")

    (node := graph.node("torque_lookup")).suspend()
    try:
        page.get_by_label("Scale", exact=True).fill("1.2")
        set_drafted(page, "scale")
        see(page, ".q-notification", "set_parameters_atomically does not answer")
    finally:
        node.resume()
    assert value_of(probe, "scale") == 1.0
    assert "enabled" not in {each.state for each in probe.until(lambda: states, "a state")}


@pytest.mark.slow
def test_a_saved_set_restores_every_parameter(hip, launch, probe, tmp_path, monkeypatch):
    graph, page = hip
    heard = probe.collect(NodeParameters, PARAMETERS_TOPIC, qos.LATCHED)

    def in_force():
        return {m.node: json.loads(m.values) for m in heard if m.node != "start_console"}

    nodes = {"conductor", "hip_wearer", "psao", "speed_slope", "walk_ratio", "torque_lookup"}
    probe.until(lambda: in_force().keys() == {*nodes, "safety_supervisor"}, "the first run's nodes")
    page.get_by_label("Scale", exact=True).fill("0.5")
    set_drafted(page, "scale")
    page.wait_for_function("!document.querySelector('.draft:not(:empty)')")
    emptied = [Parameter("skipped", Parameter.Type.INTEGER_ARRAY, []).to_parameter_msg()]
    service = "/torque_lookup/set_parameters_atomically"
    probe.call(
        SetParametersAtomically, service, SetParametersAtomically.Request(parameters=emptied)
    )
    probe.until(lambda: in_force().get("torque_lookup", {}).get("skipped") == [], "the empty list")
    probe.until(lambda: in_force()["torque_lookup"]["scale"] == 0.5, "the new scale")
    page.get_by_label("Name of the set").fill("mine")
    press(page, "Save")
    see(page, ".q-notification", "Saved")
    graph.end()
    before = in_force()
    assert before["safety_supervisor"]["max_torque_nm"] == 5.0

    heard.clear()
    monkeypatch.chdir(tmp_path / "runs")  # where neither the controller nor the wearer is
    again = launch("hip_assist", config="mine.yaml")
    probe.until(
        lambda: in_force().keys() == before.keys() or again.process.poll() is not None, "every node"
    )
    text = json.dumps(before)
    for name in ("child.yaml", "mine.py:Mine"):
        text = text.replace(f'"{name}"', f'"{tmp_path / name}"')
    assert in_force() == json.loads(text)


def test_stop_works_from_everywhere_and_waits_for_nothing(
    start, browser, probe, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(FILES / "session_v1", tmp_path / "runs/one")
    stops = []

    def on_stop(_, response):
        stops.append(True)
        response.success = True
        return response

    probe.node.create_service(Trigger, "/safety/stop", on_stop)
    console = start([sys.executable, "-c", SLOW_DISK])
    page = open_page(browser, address_of(console))

    def stopped_by(act, where):
        # Answered in turn, so a repeat of the last stop cannot pass for this one.
        probe.call(Trigger, "/safety/stop", Trigger.Request())
        stops.clear()
        act()
        probe.until(lambda: stops, f"a stop {where}")

    def escape():
        page.keyboard.press("Escape")

    page.get_by_role("link", name="Runs").click()
    page.get_by_role("row", name="one").get_by_role("checkbox").click()
    page.locator(".report").click()
    stopped_by(escape, "in a report that is being made")
    page.frame_locator(".report").locator("h1").click()
    assert page.evaluate("document.activeElement.tagName") == "IFRAME"
    stopped_by(escape, "in a report")
    page.locator(".q-table__bottom .q-select").click()
    page.get_by_role("option").first.wait_for()
    stopped_by(escape, "in a menu")

    page.set_viewport_size({"width": 360, "height": 200})
    page.evaluate("""() => {
        Quasar.Dialog.create({ message: "A question", maximized: true, persistent: true });
        Quasar.Notify.create({ message: "A long answer. ".repeat(40), timeout: 0 });
    }""")
    see(page, ".q-notification", "A long answer")
    page.wait_for_function(UNCOVERED)
    stopped_by(escape, "in a dialog")

    (tmp_path / "hang").touch()
    try:
        page.evaluate("() => { for (let i = 0; i < 8; i++) fetch(`/report?run=${i}`); }")
        wait_for(lambda: "hanging" in console.output, "the console to hang")
        see(page, ".lost-banner", "The console does not answer")
        assert page.evaluate(UNCOVERED)
        stopped_by(lambda: press(page, "Stop"), "while the console hangs")
    finally:
        (tmp_path / "hang").unlink()
    assert page.troubles == []
    page.close()
