"""A visit on the running graph, led from a terminal and from the console."""

import json
import subprocess

import pytest
from support.browser import address_of, chromium, enable, open_page, picture, press, see
from support.graph import limbkit_command, write_config
from support.helpers import wait_for

from limbkit import analyze_study, read

browser = pytest.fixture(scope="module")(chromium)
PROTOCOL = """
format_version: 1
order: fixed
standing_s: 2
duration_s: 7
settle_s: 3
speed_mps: 1.2
conditions:
  light: {settings: {scale: 0.3}}
  strong: {settings: {scale: 1.0}}
outcomes: [hip_peak_nm, gross_w, effort]
"""


@pytest.fixture
def graph(launch, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.yaml").write_text(PROTOCOL)
    config = write_config(tmp_path / "c.yaml")
    return lambda **more: launch("hip_assist", config=config, record="plan/bag", **more)


class Operator:
    def __init__(self, tmp_path, protocol="plan.yaml"):
        self._log, self._asked = tmp_path / "operator.log", 0
        with self._log.open("w") as log:
            command = limbkit_command("study", "run", protocol, "--subject", "P1")
            self.process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=log, stderr=log, text=True
            )

    def reads(self, words):
        def found():
            ended, said = self.process.poll() is not None, self._log.read_text()
            assert words in said or not ended, said
            return words in said

        wait_for(found, words)

    def types(self, answer):
        self._asked += 1
        wait_for(lambda: self._log.read_text().count("Type ") >= self._asked, "a question")
        print(answer, file=self.process.stdin, flush=True)


def blocks(tmp_path):
    file = tmp_path / "plan/P1/visit.json"
    return [(b["step"], b["status"]) for b in json.loads(file.read_text())["blocks"]]


def test_a_visit_survives_a_stop_and_a_kill_and_never_enables(graph, probe, limbkit, tmp_path):
    run = graph()
    wait_for(lambda: "Every node is ready" in run.output, "the graph")
    (tmp_path / "wrong.yaml").write_text(PROTOCOL.replace("1.0", "5.0"))
    Operator(tmp_path, "wrong.yaml").reads("wrong.yaml, strong: scale must be 0 to 2")

    operator = Operator(tmp_path)
    for answer in ("start", "next", "start"):
        operator.types(answer)
    operator.reads("It cannot start: the motors are off")
    probe.enable()
    operator.types("start")
    wait_for(lambda: (1, "begun") in blocks(tmp_path), "the walk")
    probe.safety("stop")
    operator.reads("That does not count: the system is stopped")
    probe.safety("reset")
    probe.enable()
    for answer in ("start", "11", "next", "start"):
        operator.types(answer)
    wait_for(lambda: (2, "begun") in blocks(tmp_path), "the second walk")
    operator.process.kill()
    operator.process.wait()

    operator = Operator(tmp_path)
    for answer in ("start", "13", "next"):
        operator.types(answer)
    operator.reads("The visit of P1 is complete")
    assert operator.process.wait() == 0
    assert run.end() == 0
    assert blocks(tmp_path) == [(0, "done"), (1, "void"), (1, "done"), (2, "void"), (2, "done")]
    light, strong = analyze_study("plan").summary["rows"]
    assert (light["effort"], strong["effort"]) == (11.0, 13.0)
    assert strong["hip_peak_nm"] > 2.0 * light["hip_peak_nm"] > 0.5
    assert light["gross_w"] > 50.0
    bag = read("plan/bag")
    assert bag.safety[-1].state == "disabled"

    walked_s = json.loads((tmp_path / "plan/P1/visit.json").read_text())["blocks"][-1]["from_s"]
    change_s = 100 + walked_s - next(each.time_s for each in bag.marks if each.text == "standing")
    rows = (f"{t},{400 if t > change_s else 200}" for t in range(90, 300))
    (tmp_path / "cart.csv").write_text("\n".join(["time_s,metabolic_w", *rows]))
    attach = ("study", "attach", "plan", "cart.csv", "--subject", "P1")
    assert "by a marker" in limbkit(*attach).err
    assert limbkit(*attach, "--marker", "100=standing").status == 0
    assert analyze_study("plan").table.gross_w.tolist() == [200.0, 400.0]


@pytest.mark.slow
def test_the_console_leads_a_blind_visit(graph, browser, tmp_path):
    (tmp_path / "plan.yaml").write_text(f"{PROTOCOL}blind: true")
    page = open_page(browser, address_of(graph(console="true")))
    see(page, ".chip", "Recording")
    page.get_by_role("link", name="Study").click()
    (protocol := page.get_by_label("Protocol file")).fill("plan.yaml")
    (code := page.get_by_label("Subject's code")).fill("P1")
    (mass := page.get_by_label("Mass, kg")).fill("70,0")
    mass.press("Enter")
    see(page, ".answer", "Subject P1")
    for answer in ("Start", "Next"):
        press(page, answer)
    see(page, ".instruction", "Enable the motors")
    enable(page)
    see(page, ".state", "Enabled")
    picture(page, "study-prompt")
    press(page, "Start")
    see(page, ".instruction", "Measuring")
    picture(page, "study-countdown")
    page.get_by_role("link", name="Live").click()
    see(page, ".panel-title", "A blinded visit")
    assert "scale" not in page.inner_text("body")
    page.get_by_role("link", name="Study").click()
    see(page, ".instruction", "How hard")
    picture(page, "study-rating")
    for answer in ("12", "Next", "Start", "Break off"):
        press(page, answer)
    see(page, ".instruction", "the operator broke it off")
    press(page, "End")
    see(page, ".instruction", "1 of 2 walks are left")
    assert blocks(tmp_path) == [(0, "done"), (1, "done"), (2, "void")]
    for box, text in ((protocol, "absent.yaml"), (code, "P1"), (mass, "70")):
        box.fill(text)
    press(page, "Begin")
    see(page, ".visit-title", "The visit cannot go on")
    assert mass.input_value() == "70"
    code.fill("P2")
    page.wait_for_function("box => box.value === ''", arg=mass.element_handle())
    assert page.troubles == []
    page.close()
