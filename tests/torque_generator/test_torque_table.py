import numpy as np
import pytest
import yaml
from scipy.interpolate import PchipInterpolator
from support.walking import FILES

from limbkit_core import normative
from limbkit_core.errors import LimbkitError
from torque_generator.torque_table import TorqueTable, default_table_path, load_table

PHASES = np.linspace(0, 1, 400, endpoint=False)


def curve(table, speed, slope):
    return np.array([table.torque(phase, speed, slope) for phase in PHASES])


def test_around_the_cycle_it_is_scipys_pchip():
    knots, values = np.array([0.05, 0.2, 0.3, 0.7, 0.9]), np.array([-10, -10, 3, 10, -2])
    thrice = PchipInterpolator(np.concatenate([knots - 1, knots, knots + 1]), np.tile(values, 3))
    ours = curve(TorqueTable(knots, {(1.0, 0.0): values}), 1.0, 0.0)
    np.testing.assert_allclose(ours, thrice(PHASES), atol=1e-3)
    assert np.abs(ours).max() <= 10.0 + 1e-9


def test_a_version_1_table_is_bilinear_and_holds_beyond_its_edges():
    table = load_table(FILES / "torque_table_v1.yaml")
    assert table.torque(0.6, 1.25, 2.5) == pytest.approx(0.75 * (2 + 4) / 2 + 0.25 * (6 + 10) / 2)
    assert table.torque(0.6, 0.1, -20) == pytest.approx(2.0)
    assert table.torque(1.6, 3.0, 20) == pytest.approx(10.0)


@pytest.mark.parametrize("speed", [0.5, 1.25, 1.75])
@pytest.mark.parametrize("slope", [-10, 0, 10])
def test_the_shipped_table_does_positive_work_at_every_allowed_shift(speed, slope):
    torque = curve(load_table(default_table_path()), speed, slope)
    assert 1.5 < np.abs(torque).max() <= 10.0
    for shift in (-0.15, 0.0, 0.05):
        assert torque @ normative.HIP.sample(PHASES - shift, derivative=1) > 0.0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t["profiles"].pop(), "no profile for 1.5 m/s on 10°"),
        (lambda t: t["profiles"].append(t["profiles"][0]), "profile 5: repeats"),
        (lambda t: t["profiles"][1]["torque_nm"].pop(), "profile 2: torque_nm has 3 values for 4"),
        (lambda t: t["profiles"][0].update(torque_nm=[0, 0, 0, 11]), "-10 to 10 N·m, not 11"),
        (lambda t: t["profiles"][0].pop("slope_deg"), "slope_deg is missing"),
        (lambda t: t["phase_pct"].reverse(), "rising"),
    ],
)
def test_a_bad_table_is_named(tmp_path, spoil, message):
    document = yaml.safe_load((FILES / "torque_table_v1.yaml").read_text())
    spoil(document)
    (tmp_path / "t.yaml").write_text(yaml.safe_dump(document))
    with pytest.raises(LimbkitError, match=f"t.yaml.*{message}"):
        load_table(tmp_path / "t.yaml")
