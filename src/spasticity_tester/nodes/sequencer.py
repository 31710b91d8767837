"""/joint_states and /emg/raw → /assist/position, and a session on disk.

It sends no command until the person's range is measured, so the motor cannot be enabled before.
"""

import math
import sys
import time
from concurrent.futures import Future as WriteJob
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import GoalEvent
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from limbkit_core.errors import LimbkitError
from limbkit_core.recordings.columns import seconds
from limbkit_core.ros import qos
from limbkit_core.ros.messages import by_joint, joint_state
from limbkit_core.ros.motor_port import MOTOR_STATUS_TOPIC
from limbkit_core.ros.node import FINISHED_TOPIC, LimbkitNode, run_node
from limbkit_core.servo import ZERO_UNKNOWN
from limbkit_msgs.action import RunProtocol
from limbkit_msgs.msg import AnkleStatus, Channels, EmgBlock, MotorStatus, SafetyState
from limbkit_msgs.srv import RepeatTrial
from spasticity_tester import booking
from spasticity_tester.allowed_range import AllowedRange
from spasticity_tester.capture import TRIGGERS, Capture
from spasticity_tester.node_settings import LEADER_TOPIC, NOBODY, SequencerParameters
from spasticity_tester.protocol import check_range
from spasticity_tester.sequence import RangeFinder, TrialSequence
from spasticity_tester.session import Session

_STATUS_S = 0.05
_UNATTENDED_RANGE_S = 4.0
_GAUGE_TIMEOUT_S = 0.1
_LEADER_TIMEOUT_S = 1.5


class SequencerNode(LimbkitNode[SequencerParameters]):
    def __init__(self) -> None:
        super().__init__("sequencer", SequencerParameters)
        self._session = booking.open_session(self.settings)
        self._finished = self._session.finished
        replace(self.settings, **self._of_session())  # which refuses a stored mass that cannot be
        self._handover = booking.Handover(self.settings)
        self._capture = Capture(self.settings.min_rate_hz)
        # The loop must not pause, so files are written in a thread that hands the GIL back often.
        self._writer = ThreadPoolExecutor(1)
        self._writing: WriteJob[None] | None = None
        sys.setswitchinterval(0.001)
        self._finder: RangeFinder | None = None
        self._range_deg: tuple[float, float] | None = None  # once the supervisor has taken it
        self._sequence: TrialSequence | None = None
        self._goal: Any = None
        self._safety = SafetyState(state="disabled")
        self._angle = self._target = math.nan
        self._gauge = (-math.inf, math.nan)
        self._zero_fault = ""
        self._leader_s = -math.inf
        self._led = False  # by a page, which must then keep saying that it is there

        self._commands = self.create_publisher(JointState, "/assist/position", qos.PUBLISHED)
        self._status = self.create_publisher(AnkleStatus, "/ankle/status", qos.PUBLISHED)
        self._allowed = AllowedRange(self)
        self._limit_torque(self._session.torque_limit_nm)
        self._disable = self.create_client(Trigger, "/safety/disable")
        self.create_subscription(SafetyState, "/safety/state", self._on_safety, qos.LATCHED)
        self.create_subscription(MotorStatus, MOTOR_STATUS_TOPIC, self._on_motor, qos.PUBLISHED)
        self.create_subscription(Channels, "/adc/channels", self._on_gauge, qos.NEWEST)
        self.create_subscription(EmgBlock, "/emg/raw", self._on_emg, qos.EVERY_SAMPLE)
        self.create_subscription(JointState, "/joint_states", self._on_joints, qos.EVERY_SAMPLE)
        self._serve("/ankle/new_session", self._begin_again)
        self._serve("/ankle/start_range", self._start_range)
        self._serve("/ankle/finish_range", self._finish_range)
        self._serve("/ankle/repeat_trial", self._repeat, RepeatTrial)
        self._serve("/ankle/add_strength_trial", self._add_strength)
        self.create_subscription(Empty, LEADER_TOPIC, self._on_leader, qos.NEWEST)
        self._server = ActionServer(
            self,
            RunProtocol,
            "/ankle/run_protocol",
            self._result,
            handle_accepted_callback=self._on_goal,
            goal_callback=lambda _: GoalResponse.REJECT if self._goal else GoalResponse.ACCEPT,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        self.create_timer(_STATUS_S, self._on_tick)
        if self.settings.unattended:
            self._client = ActionClient(self, RunProtocol, "/ankle/run_protocol")
            self._over = self.create_publisher(Empty, FINISHED_TOPIC, qos.LATCHED)
            self.on_start(self._begin_unattended)
        else:
            print(
                "Lead it from 'limbkit console', or 'limbkit spasticity console'.", file=sys.stderr
            )

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> Any:
        """Every request comes through here. A new person inherits nothing of the last one."""
        changes = {each.name: each.value for each in parameter_list}
        more: dict[str, Any] = {**self._handover.forgotten(self.settings, changes)}
        if "session" not in changes:  # or a session that was left would be opened again
            more["session"] = self._of_session()["session"]
        forgotten = [Parameter(name, value=value) for name, value in more.items()]
        return super().set_parameters_atomically([*parameter_list, *forgotten])

    def _of_session(self) -> dict[str, Any]:
        """The parameters that a resumed session, or a trial of strength, has the last word on."""
        session = self._session
        return {
            "mass_kg": session.subject.mass_kg,
            "torque_limit_nm": session.torque_limit_nm,
            "session": self.settings.session * booking.is_named(session, self.settings),
        }

    def apply(self, settings: SequencerParameters) -> None:
        """Another person, mass, side or protocol begins a new session. The same values do nothing."""
        if settings == (before := replace(self.settings, **self._of_session())):
            return
        self._refuse_while_on()
        self._handover.admit(before, settings)
        if replace(settings, torque_limit_nm=before.torque_limit_nm) != before:
            self._begin(settings)
        else:
            self._limit_torque(settings.torque_limit_nm)
            self._write(self._session.save)

    def _refuse_while_on(self) -> None:
        if self._safety.state in ("enabled", "fading"):
            raise LimbkitError("the session cannot change while the motor is on")
        if self._writing and not self._writing.done():
            raise LimbkitError("the session is being saved; try again")

    def _begin(self, settings: SequencerParameters) -> None:
        self._session = booking.next_session(self._session, settings)
        self._finder = self._range_deg = None
        self._allowed.forget()
        self._finished = self._session.finished
        self._limit_torque(self._session.torque_limit_nm)

    def _begin_again(self) -> str:
        self._refuse_while_on()
        self._begin(replace(self.settings, session=self._of_session()["session"]))
        return "a new session has begun, and its range must be measured"

    def _limit_torque(self, own_nm: float) -> None:
        self._session.torque_limit_nm, who = own_nm, self._session.subject
        code = "" if who.subject == NOBODY else who.subject
        self._allowed.person = {"subject": code, "mass_kg": who.mass_kg}
        self._most_nm = booking.most_torque_nm(self._session)
        self._allowed.keep_to(self._most_nm)

    def close(self) -> None:
        self._writer.shutdown()

    def _serve(self, name: str, action: Any, kind: Any = Trigger) -> None:
        def respond(request: Any, response: Any) -> Any:
            fields = (getattr(request, each) for each in request.get_fields_and_field_types())
            try:
                response.success, response.message = True, action(*fields)
            except LimbkitError as error:
                response.success, response.message = False, str(error)
            return response

        self.create_service(kind, name, respond)

    def _repeat(self, trial: int) -> str:
        booking.repeat(self._session, trial - 1, self._finished)
        self._write(self._session.save)
        return f"trial {trial} is set aside, and comes again as trial {len(self._session.trials)}"

    def _add_strength(self) -> str:
        if self._sequence or self._writing:
            raise LimbkitError("a protocol is running")
        booking.add_strength(self._session, math.degrees(self._angle))
        self._write(self._session.save)
        return "the next trial measures the person's strength, and limits the torque to it"

    def _start_range(self) -> str:
        if self._safety.state in ("enabled", "fading"):
            raise LimbkitError("the range is measured with the pedal limp; disable the motor first")
        if self._zero_fault:
            raise LimbkitError(f"motor of ankle: {self._zero_fault}")
        if self._session.subject.subject == NOBODY:
            raise LimbkitError("give the subject's code and the side first")
        self._finder, self._range_deg = RangeFinder(), None
        return "move the pedal to each end"

    def _finish_range(self) -> str:
        finder, self._finder = self._finder, None
        if finder is None:
            raise LimbkitError("no measurement of the range was started")
        low, high = measured = finder.result()
        given = self._allowed.given_deg()
        both = max(low, given[0]), min(high, given[1])
        left = [trial.within(*both) for trial in self._session.trials[self._finished :]]
        check_range(left, measured, "the person's range")
        check_range(left, given, "the supervisor's range")
        self._session.trials[self._finished :] = left
        self._session.ranges_deg.append([round(low, 2), round(high, 2)])
        self._write(self._session.save)

        def taken(session: Session = self._session) -> None:
            void = self._finder or self._zero_fault or session is not self._session
            self._range_deg = None if void else measured

        self._handover.measured(self.settings.subject)
        self._allowed.narrow(measured, lambda: self._allowed.limit_torque(self._most_nm, taken))
        return f"{low:.1f}° to {high:.1f}°"

    def _write(self, job: Any, *arguments: object) -> None:
        def in_turn(before: WriteJob[None] | None = self._writing) -> None:
            if before:  # or its failure would go unseen, and the index would name a missing trial
                before.result()
            job(*arguments)

        self._writing = self._writer.submit(in_turn)

    def _begin_unattended(self) -> None:
        def finish() -> None:
            timer.cancel()
            self._finish_range()

        self._start_range()
        timer = self.create_timer(_UNATTENDED_RANGE_S, finish)

    def _on_safety(self, message: SafetyState) -> None:
        first = message.state == "enabled" and self._safety.reason == "not enabled yet"
        self._safety = message
        if message.state != "enabled":
            self._end(f"the motor is off: {message.reason}")
        elif first and self.settings.unattended:
            self._client.send_goal_async(RunProtocol.Goal())

    def _on_leader(self, _: Empty) -> None:
        self._leader_s, self._led = time.monotonic(), True

    def _on_motor(self, message: MotorStatus) -> None:
        fault = dict(zip(message.name, message.fault, strict=False)).get("ankle", "")
        self._zero_fault = fault if ZERO_UNKNOWN in fault else ""
        if self._zero_fault:  # the range was measured from the old zero
            self._finder = self._range_deg = None

    def _on_gauge(self, message: Channels) -> None:
        values = dict(zip(message.name, message.value, strict=False))
        self._gauge = (seconds(message.header.stamp), values.get("ankle_torque_nm", math.nan))
        if marks := [value for name, value in values.items() if name.startswith(TRIGGERS)]:
            self._capture.add_trigger(self._gauge[0], sum(marks))

    def _on_emg(self, message: EmgBlock) -> None:
        volts = np.asarray(message.samples)
        self._capture.add_emg(seconds(message.header.stamp), message.rate, message.muscles, volts)

    def _on_joints(self, message: JointState) -> None:
        angles, stamp = by_joint(message, "position"), message.header.stamp
        if "ankle" not in angles:
            return
        time_s, self._angle = seconds(stamp), angles["ankle"]
        # The person exerts the opposite of what the motor does to move them.
        torque = -by_joint(message, "effort").get("ankle", math.nan)
        if self.settings.torque_source == "adc":
            torque = self._gauge[1] if time_s - self._gauge[0] < _GAUGE_TIMEOUT_S else math.nan
        self._capture.add_motion(time_s, self._angle, torque)
        if self._finder:
            self._finder.add(self._angle)
        if self._sequence:
            self._advance(self._sequence, time_s, torque)
        if not self._sequence or self._sequence.stage in ("travel", "rest"):
            self._capture.forget_before(time_s - 2.0)
        # Until enabled it asks for the angle that the pedal already has, so that nothing jumps.
        if self._safety.state not in ("enabled", "fading"):
            self._target = self._angle
        if self._range_deg:
            # The supervisor allows more than a crawl only while a speed is stated.
            speed = [self._sequence.fastest if self._sequence else 0.0]
            command = joint_state(stamp, ["ankle"], position=[self._target], velocity=speed)
            self._commands.publish(command)

    def _advance(self, sequence: TrialSequence, time_s: float, torque: float) -> None:
        before = sequence.stage
        try:
            finished = sequence.step(time_s, torque)
            if before != sequence.stage and (finished or sequence.stage == "move"):
                self._capture.check()
        except LimbkitError as error:
            self._end(str(error))
            return
        self._target = sequence.target
        if finished:
            streams = self._capture.cut(finished.from_s, finished.to_s)
            marks = self._capture.triggers(finished.from_s, finished.to_s)
            if finished.strength_nm:
                sequence.limit_nm = round(finished.strength_nm, 1)
                self._limit_torque(sequence.limit_nm)
            self._write(
                self._session.add_trial, finished.position, *streams, marks, self.settings.simulated
            )
            self._finished = finished.position + 1
        if before != sequence.stage:
            self._goal.publish_feedback(RunProtocol.Feedback(status=self._status_now()))

    def _status_now(self) -> AnkleStatus:
        ranged = "range" if self._finder else "ready" if self._range_deg else "no_range"
        status = AnkleStatus(
            stage=ranged, finished=self._finished, trials=len(self._session.trials)
        )
        status.session, status.angle = str(self._session.folder.resolve()), float(self._angle)
        if sequence := self._sequence:
            trial, status.stage = sequence.trial, sequence.stage
            status.label, status.instruction = trial.label, sequence.instruction
            status.torque, status.target_torque = float(sequence.effort), trial.hold_torque_nm
        return status

    def _on_tick(self) -> None:
        self._status.publish(self._status_now())
        self._allowed.keep_to(self._most_nm)
        own = self._of_session()
        if any(getattr(self.settings, name) != value for name, value in own.items()):
            self.set_parameters_atomically([Parameter(k, value=v) for k, v in own.items()])
        if self._writing and self._writing.done():
            writing, self._writing = self._writing, None
            writing.result()  # a full disk ends this node, and with it the motor's command
        gone = self._led and time.monotonic() - self._leader_s > _LEADER_TIMEOUT_S
        self._led = self._led and not gone
        if gone and self._sequence:
            self._end("the page that led the session has gone")
        elif self._sequence and self._goal.is_cancel_requested:
            self._end("cancelled")
        elif self._sequence and self._sequence.stage == "done" and not self._writing:
            self._end("")

    def _end(self, trouble: str) -> None:
        """The pedal yields until it bears little torque, and is then let go."""
        if self._sequence:
            self._sequence = None
            self._disable.call_async(Trigger.Request())
            self._answer(self._goal, trouble)
            self._goal = None

    def _on_goal(self, goal: Any) -> None:
        """No callback awaits the end: the executor would poll it, and burn a core in real time."""
        goal._update_state(GoalEvent.EXECUTE)
        try:
            if self._goal:
                raise LimbkitError("a protocol is running already")
            if not self._range_deg:
                raise LimbkitError("the person's range has not been measured")
            if not self._allowed.torque_nm:
                raise LimbkitError("the torque limit is 0 N·m, so the pedal cannot be moved")
            if self._safety.state != "enabled":
                raise LimbkitError("the motor is not enabled")
            left = self._session.trials[self._finished :]
            check_range(left, self._range_deg, "the person's range")
            self._capture.check()
        except LimbkitError as error:
            self._answer(goal, str(error))
        else:
            self._goal = goal
            self._sequence = TrialSequence(
                self._session.trials, self._finished, self._target, self._allowed.torque_nm
            )

    def _answer(self, goal: Any, trouble: str) -> None:
        self._server.notify_execute(goal, partial(self._result, trouble=trouble))

    def _result(self, goal: Any, trouble: str = "") -> Any:
        (goal.canceled if goal.is_cancel_requested else goal.abort if trouble else goal.succeed)()
        if self.settings.unattended:
            command = f"limbkit report {self._session.folder} --out report.html"
            print(f"{trouble or 'Done'}. Next: {command}", file=sys.stderr)
            self._over.publish(Empty())
        return RunProtocol.Result(trouble=trouble, status=self._status_now())


if __name__ == "__main__":
    run_node(SequencerNode)
