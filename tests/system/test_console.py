import http.client
import shlex
import shutil
import signal
import subprocess
from urllib.parse import urlsplit

import psutil
import pytest
import yaml
from support.browser import address_of, chromium, enable, open_page, picture, press, see
from support.graph import WALKING, limbkit_command, write_config
from support.helpers import wait_for
from support.walking import FILES, ROOT

import limbkit
from limbkit.launching.plan import find_launch_file, parse_arguments, read_plan
from limbkit.parameters import plan_values
from limbkit_core.console.widgets import ORANGE
from limbkit_core.ros import qos
from limbkit_msgs.msg import AnkleStatus, SafetyState
from spasticity_tester.session import Session

browser = pytest.fixture(scope="module")(chromium)
SHANK = "sensors: {shank_right: {}, foot_right: {}}"
PROTOCOL = """
format_version: 1
shuffle: false
rest_s: [0.5, 0.5]
trials: [{shape: sine, travel_deg: 8, frequency_hz: 3}, {shape: triangle, travel_deg: 8, speed_degps: 2}]
"""


@pytest.fixture
def console(launch, browser, tmp_path, monkeypatch):
    """Launches a system with its console, in a folder of its own."""
    monkeypatch.chdir(tmp_path)
    pages = []

    def run(name, nodes=None, **arguments):
        graph = launch(
            name,
            console="true",
            config=write_config(tmp_path / "c.yaml", **nodes or {}),
            **arguments,
        )
        pages.append(open_page(browser, address_of(graph)))
        return graph, pages[-1]

    yield run
    for page in pages:
        assert page.troubles == []
        page.close()


def stop_and_lose(page, node):
    press(page, "Stop")
    see(page, ".state", "Fault")
    see(page, ".reason", "stopped on request")
    lose(page, node)


def lose(page, node):
    node.suspend()
    try:
        see(page, ".lost-banner", "NO DATA. The robot sends nothing")
        assert page.locator(".live:visible").count() == 0
        picture(page, "lost")
    finally:
        node.resume()


def test_the_hip_is_enabled_tuned_marked_and_stopped(console, tmp_path):
    graph, page = console("hip_assist", {"hip_wearer": WALKING}, record="runs/walk")
    see(page, "[data-tile=Activity]", "level")
    see(page, ".chip", "Recording")
    see(page, ".limits", "hip_left: 10 N·m")
    enable(page)
    see(page, ".state", "Enabled")
    see(page, "[data-tile='Hip work']", r"\+[2-9]\.\d \| \+[2-9]")
    see(page, "[data-tile=Symmetry]", r"^(9\d|10\d)$")
    picture(page, "hip")
    scale = page.get_by_label("Scale", exact=True)
    scale.fill("7")
    scale.press("Enter")
    press(page, "Change it")
    see(page, ".q-notification", "Refused: scale must be 0 to 2")
    page.wait_for_function("box => box.value === '1'", arg=scale.element_handle())
    scale.fill("0.5")
    scale.press("Enter")
    page.get_by_label("Marker").fill("<b>B</b>")
    page.get_by_label("Marker").press("Enter")
    see(page, ".q-notification", "Marked: <b>B</b>")
    see(page, ".control-name", r"^Largest torque \(N·m\)$")
    for name, answer in (("../out", "Refused"), ("half help", "Saved")):
        page.get_by_label("Name of the set").fill(name)
        press(page, "Save")
        see(page, ".q-notification", answer)
    pasted = shlex.split(page.locator(".saved").text_content().removeprefix("Launch with "))
    page.set_viewport_size({"width": 820, "height": 1180})
    page.keyboard.press("Escape")
    see(page, ".state", "Fault")
    picture(page, "hip_tablet")
    press(page, "Reset")
    see(page, ".state", "Disabled")
    stop_and_lose(page, graph.node("hip_wearer"))

    [server] = [each for each in graph.children() if "--no-browser" in each.cmdline()]
    assert server.nice() >= 10
    assert {
        each.laddr.ip for each in server.net_connections("tcp") if each.status == psutil.CONN_LISTEN
    } == {"127.0.0.1"}
    server.send_signal(signal.SIGKILL)
    see(page, ".lost-banner", "The console does not answer")
    page.keyboard.press("Escape")
    see(page, ".lost-banner", "STOP WAS NOT CONFIRMED")
    graph.end()
    saved = tmp_path / "runs/half help.yaml"
    assert pasted == [f"config:={saved}", "record:=FOLDER"]
    assert yaml.safe_load(saved.read_text())["torque_lookup"]["ros__parameters"]["scale"] == 0.5
    summary = limbkit.analyze_gait(tmp_path / "runs/walk", config=saved).summary["recordings"][0]
    assert summary["marks"][-1]["text"] == "<b>B</b>"


def series(page, title):
    script = """title => [...document.querySelectorAll('.chart')]
        .map(each => getElement(each).chart?.getOption())
        .find(each => each?.title[0].text.startsWith(title))?.series"""
    return page.wait_for_function(script, arg=title).json_value()


def curves(page, title):
    """The newest value of each line in a scrolling chart."""
    script = """title => {
        const all = [...document.querySelectorAll('.chart')].map(e => getElement(e).chart?.getOption());
        const series = all.find(each => each?.title[0].text.startsWith(title))?.series;
        return series?.every(each => each.data.length > 30) && series.map(each => each.data.at(-1)[1]);
    }"""
    return page.wait_for_function(script, arg=title).json_value()


@pytest.mark.slow
def test_each_joint_of_a_device_is_shown_with_its_own_limit(console, tmp_path):
    device, controller = (ROOT / f"examples/hips_and_knee.{kind}" for kind in ("yaml", "py"))
    graph, page = console("assist", {"hip_wearer": WALKING}, device=device, controller=controller)
    see(page, ".limits", "hip_right: 8 N·m")
    enable(page)
    see(page, "[data-tile='Knee work']", r"^[+-]\d+\.\d$")
    assert curves(page, "Hip torque")[:4] == [12, -12, 8, -8]
    assert curves(page, "Knee torque")[:2] == [15, -15]
    assert [len(curves(page, each)) for each in ("Knee flexion", "Phase")] == [1, 2]
    subprocess.run(limbkit_command("param", "safety_supervisor", "max_torque_nm", "10"), check=True)
    see(page, ".limits", "knee_left: 10 N·m")
    wait_for(lambda: curves(page, "Hip torque")[:4] == [10, -10, 8, -8], "the narrower limit")
    picture(page, "assist")
    page.get_by_label("Name of the set").fill("set")
    press(page, "Save")
    see(page, ".q-notification", "Saved")
    graph.end()
    words = (tmp_path / "runs/set.yaml").read_text().partition("\n")[0].partition(" with ")[2]
    arguments = parse_arguments(shlex.split(words))
    assert arguments == {"device": str(device), "config": str(tmp_path / "runs/set.yaml")}
    again = plan_values(read_plan(find_launch_file("assist"), arguments))
    assert again["safety_supervisor"]["max_torque_nm"] == 10.0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "parts", "chart", "state"),
    [
        ("one_hip", "joints: {hip_right: {max_torque_nm: 9}, knee_right: {}}", "Knee flex", "Dis"),
        ("one_ankle", "joints: {ankle_right: {max_torque_nm: 40}}\n" + SHANK, "Ankle dors", "Dis"),
        ("sensors", SHANK, "Shank angle", "No motor"),
    ],
    ids=["one_hip", "one_ankle", "sensors"],
)
def test_a_device_on_one_leg(console, tmp_path, name, parts, chart, state):
    (device := tmp_path / "device.yaml").write_text(f"format_version: 1\n{parts}")
    _, page = console("assist", {"hip_wearer": WALKING}, device=device)
    see(page, ".state", state)
    see(page, "[data-tile=Swing]", r"\d\d")
    assert len(curves(page, "Phase")) == len(curves(page, chart)) == 1
    assert page.locator("[data-tile=Speed]").count() == (name == "one_hip")
    assert {each["color"] for each in series(page, chart)} == {ORANGE}
    picture(page, name)


@pytest.mark.slow
def test_a_controller_of_ones_own_gets_controls(console):
    _, page = console("hip_assist", controller=ROOT / "examples/sine_assist.py")
    see(page, ".node", "Controller")
    assert (
        page.locator("[data-parameter]").count()
        > page.locator("[data-parameter^=scale]").count()
        == 3
    )


def test_the_prosthesis(console):
    graph, page = console("prosthesis_phase", {"prosthesis_wearer": {**WALKING, "side": "right"}})
    see(page, "[data-tile=Swing]", r"\d\d")
    assert [each["color"] for each in series(page, "Shank angle")] == [ORANGE]
    picture(page, "prosthesis")
    see(page, ".state", "No motor")
    # Each press is confirmed, or else a banner says that it was not.
    with page.expect_websocket(lambda line: line.url.endswith("/stop")) as opened:
        page.reload()
    see(page, ".state", "No motor")
    with opened.value.expect_event("framereceived"):
        page.keyboard.press("Escape")
    assert "NOT CONFIRMED" not in page.locator(".lost-banner").text_content()
    lose(page, graph.node("prosthesis_wearer"))


def test_an_ankle_session_from_its_code_to_its_report(console, browser, probe, tmp_path):
    (tmp_path / "own.yaml").write_text(PROTOCOL)
    graph, page = console("ankle_test", protocol=tmp_path / "own.yaml", preset="spastic")
    states = probe.collect(SafetyState, "/safety/state", qos.LATCHED)
    status = probe.collect(AnkleStatus, "/ankle/status", qos.NEWEST)
    for code, answer in (("Anna", "never a name"), ("P17", "Testing P17")):
        page.get_by_label("Subject code").fill(code)
        page.get_by_label("Mass (kg)").fill("56")
        press(page, "Begin a session")
        see(page, "body", answer)

    def seat():
        for box in page.get_by_role("checkbox").all():
            box.click()

    see(page, ".reason", "^not enabled yet; the range is not measured yet$")
    seat()
    see(page, ".answer", "First measure the range")
    press(page, "Measure")
    probe.until(lambda: status and status[-1].angle < -0.42, "the far end")
    probe.until(lambda: abs(status[-1].angle) < 0.01, "the middle")
    press(page, "Take the range")
    see(page, ".answer", "Range: -25.0° to 16.0°")
    # The mass shows before the range does, and Enable is refused if the limits change under it.
    see(page, ".limits", r"ankle: 24 N·m, \S+ to (?!29\.0°)")
    press(page, "Enable and run")
    press(page, "Enable the motors")
    see(page, ".q-select", "Trial 1: sine 3 Hz, 0° to 8°, kept")
    emg = "getElement(document.querySelector('.trial').lastElementChild).chart.getOption()"
    page.wait_for_function(f"{emg}.series.every(each => each.data.length > 50)")
    picture(page, "ankle")
    press(page, "Set aside and repeat")
    see(page, "[data-tile='Trials done']", "1 of 3")
    page.goto("about:blank")
    probe.until(
        lambda: states[-1].state == "disabled" and status[-1].stage == "ready", "the pedal to stop"
    )
    [folder] = (tmp_path / "runs").iterdir()
    assert (Session.load(folder).finished, Session.load(folder).discarded) == (1, [0])

    page.goto(address_of(graph))
    see(page, ".answer", "Testing P17")
    see(page, ".answer", "Range: -25.0° to 16.0°")
    assert page.get_by_label("Torque limit (N·m)").input_value() == "24"
    seat()
    press(page, "Enable and run")
    press(page, "Enable the motors")
    see(page, "[data-tile='Trials done']", "3 of 3")
    see(page, ".answer", "Every trial is done")
    press(page, "Report")
    see(page.frame_locator(".report"), "h2", "Subject P17")
    see(page.frame_locator(".report"), ".note", "the ankle is simulated, and")
    press(page, "Set aside and repeat")
    see(page.frame_locator(".report"), "body", "trial 3 is left out")
    assert "Every trial is done" not in page.locator("body").text_content()

    page.get_by_label("Subject code").fill("P18")
    press(page, "Begin a session")
    see(page, "[data-tile='Trials done']", "0 of 2")
    page.get_by_label("Or an earlier session").click()
    page.get_by_role("option", name="3 of 4 trials").click()
    assert page.locator(".report").count() == 0
    press(page, "Open it")
    see(page, ".answer", "Testing P17, 56 kg")
    see(page, ".q-select", "Trial 3: .*, set aside")
    see(page, "[data-tile=Stage]", "no range")
    see(page, ".limits", "ankle: 24 N·m")
    assert list((tmp_path / "runs").iterdir()) == [folder]
    picture(page, "ankle_reopened")
    stop_and_lose(page, graph.node("ankle_wearer"))


@pytest.mark.slow
def test_the_knee_is_fitted_at_a_press_and_the_person_sees_the_target(console, tmp_path):
    quick = {"phases": [5], "cycles": 60, "period_s": 3.0, "rest_s": 0.5, "contraction_s": 1.0}
    graph, page = console("knee_emg", {"knee_protocol": quick}, record="runs/knee", status="false")
    see(page, ".quality", "good")
    enable(page)
    see(page, ".chip.now", "phase 5")
    see(page, "[data-tile='Time left']", r"^1(7[0-2]|[0-6]\d)$")
    page.set_default_timeout(240e3)  # the fit gets only what the graph and the browser leave
    press(page, "Fit a model")
    see(page, ".answer", "In use: knee_")
    see(page, ".chip", "✓ torque_estimator")
    picture(page, "knee")
    page.goto(page.url.partition("/?")[0] + "/person")
    see(page, ".told", "Follow the target")
    picture(page, "person")
    page.go_back()
    stop_and_lose(page, graph.node("knee_wearer"))
    graph.end()
    [model] = (tmp_path / "runs").glob("*_model.json")
    model.unlink()  # a replay has it from the bag
    from limbkit.recordings.replay import replay

    assert len(replay(limbkit.read(tmp_path / "runs/knee"))["/knee/estimate"].time_s) > 10


@pytest.mark.slow
def test_past_runs_and_the_refusals(start, browser, tmp_path):
    runs = tmp_path / "runs"
    shutil.copytree(FILES / "session_v1", runs / "<i>one")
    shutil.copytree(FILES / "hip_v1", runs / "two" / "bag")
    (runs / "link").symlink_to(shutil.copytree(FILES / "hip_v1", tmp_path / "outside"))
    address = address_of(start(limbkit_command("console", "--no-browser", "--runs", runs)))
    place = urlsplit(address)

    def status(path, method="GET", **headers):
        connection = http.client.HTTPConnection(place.netloc)
        connection.request(
            method, path, headers={k.replace("_", "-"): v for k, v in headers.items()}
        )
        return connection.getresponse().status

    wait_for(lambda: status(f"/?{place.query}") == 200, "the page")
    socket = {
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec_WebSocket_Version": "13",
        "Sec_WebSocket_Key": "A" * 22 + "==",
    }
    channel = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
    cookie = f"limbkit_{place.port}={place.query.removeprefix('key=')}"
    assert {
        status(path) for path in ("/", "/?key=x", "/runs", "/report?run=two/bag", "/favicon.ico")
    } == {401}
    assert (status("/stop", "POST"), status(channel, **socket)) == (401, 403)
    assert status(channel, Cookie=cookie, **socket) == 101
    for foreign in (
        {"Host": "example.org"},
        {"Origin": "http://example.org"},
        {"Origin": "http://127.0.0.1:1"},
    ):
        assert (
            status(f"/?{place.query}", **foreign)
            == status(channel, Cookie=cookie, **socket, **foreign)
            == 403
        )
    assert status("/stop", "POST", Cookie=cookie, Sec_Fetch_Site="same-site") == 403
    for name in ("../outside", "link", tmp_path / "outside"):
        assert status(f"/report?run={name}", Cookie=cookie) == 404

    page = open_page(browser, address)
    see(page, ".system", "Nothing is running")
    page.get_by_role("link", name="Runs").click()
    for name in ("<i>one", "two/bag"):
        page.get_by_role("row", name=name).get_by_role("checkbox").click()
    see(page.frame_locator("[title='two/bag']"), "h1", "Hip assistance")
    see(page.frame_locator("[title='<i>one']"), "h1", "Ankle stretch test")
    picture(page, "runs")
    assert page.troubles == []
    page.close()
