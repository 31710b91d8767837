"""Every node's settings class, and ROS parameter files checked against them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from emg_torque.node_settings import EnvelopeSettings, EstimatorParameters, ProtocolParameters
from gait_estimator.node_settings import FootEventsParameters, PsaoParameters, SpeedSlopeParameters
from gait_estimator.shank_phase import ShankPhaseSettings
from hw_drivers import node_settings as drivers
from limbkit.node_settings import ConductorParameters, PlayerParameters, RecorderParameters
from limbkit.viewing.settings import RelayParameters, SceneParameters
from limbkit_core.errors import SettingError, suggest
from limbkit_core.files import read_yaml
from limbkit_core.settings import ROS_PARAMETERS, Settings
from safety_supervisor.limits import Limits
from safety_supervisor.node_settings import GuardParameters
from spasticity_tester.node_settings import SequencerParameters
from torque_generator.assistance import AssistanceSettings
from torque_generator.walk_ratio import WalkRatioSettings
from wearer_sim.knee_settings import KneeWearerParameters
from wearer_sim.node_settings import (
    AnkleWearerParameters,
    BenchParameters,
    HipWearerParameters,
    ProsthesisWearerParameters,
)

NODE_SETTINGS: dict[str, type[Settings]] = {
    "psao": PsaoParameters,
    "speed_slope": SpeedSlopeParameters,
    "walk_ratio": WalkRatioSettings,
    "torque_lookup": AssistanceSettings,
    "safety_supervisor": Limits,
    "command_guard": GuardParameters,
    "foot_events": FootEventsParameters,
    "shank_phase": ShankPhaseSettings,
    "sequencer": SequencerParameters,
    "emg_envelope": EnvelopeSettings,
    "torque_estimator": EstimatorParameters,
    "knee_protocol": ProtocolParameters,
    "can_motors": drivers.MotorSettings,
    "back_imu": drivers.ImuSettings,
    "shank_imu": drivers.ImuSettings,
    "adc": drivers.AdcSettings,
    "emg": drivers.EmgSettings,
    "robot_description": drivers.DescriptionSettings,
    "sweep": drivers.SweepSettings,
    "bench_joints": BenchParameters,
    "hip_wearer": HipWearerParameters,
    "prosthesis_wearer": ProsthesisWearerParameters,
    "ankle_wearer": AnkleWearerParameters,
    "knee_wearer": KneeWearerParameters,
    "conductor": ConductorParameters,
    "player": PlayerParameters,
    "recorder": RecorderParameters,
    "relay": RelayParameters,
    "scene": SceneParameters,
}

NodeValues = dict[str, dict[str, Any]]  # by node, then by parameter


def read_parameter_file(path: Path, other_nodes: Iterable[str] = ()) -> NodeValues:
    """ROS would silently ignore a misspelt node, and with it that node's limits."""
    known = {*NODE_SETTINGS, *other_nodes}
    found: NodeValues = {}
    for key, section in read_yaml(path).items():
        node = str(key).removeprefix("/")
        if node not in known and node != "**":
            raise SettingError(f"{path}: unknown node '{node}'; {suggest(node, known)}")
        values = section.get("ros__parameters") if isinstance(section, dict) else None
        if not isinstance(values, dict) or len(section) > 1:
            raise SettingError(
                f"{path}: '{node}' must hold just 'ros__parameters:' with its values"
            )
        own = {k: v for k, v in values.items() if not str(k).startswith(ROS_PARAMETERS)}
        if node in NODE_SETTINGS:
            NODE_SETTINGS[node].from_mapping(own, f"{path}, {node}")
            found[node] = own
    return found
