"""EMG from any BrainFlow board, in volts."""

import contextlib
import time
from typing import Any, NamedTuple

from hw_drivers.device import DeviceError
from hw_drivers.node_settings import EmgSettings
from limbkit_core.curves import Array
from limbkit_core.errors import missing_extra

_PLAYBACK_BOARD = -3
_VOLTS_PER_MICROVOLT = 1e-6
_SILENCE_S = 2.0  # BrainFlow does not report a lost board; it just stops delivering


class Block(NamedTuple):
    time_s: float  # of the first sample, by BrainFlow's own stamp
    volts: Array  # a row for each sample, a column for each muscle


class EmgBoard:
    def __init__(self, settings: EmgSettings) -> None:
        try:
            from brainflow.board_shim import BoardShim, BrainFlowInputParams
            from brainflow.exit_codes import BrainFlowError
        except ImportError:
            raise DeviceError(missing_extra("the EMG driver", "brainflow", "emg")) from None
        self._failure: type[Exception] = BrainFlowError
        self._name = f"BrainFlow board {settings.board_id}"
        self.error = ""
        BoardShim.disable_board_logger()
        options = BrainFlowInputParams()
        options.serial_port, options.mac_address = settings.port, settings.mac_address
        layout = settings.board_id
        if layout == _PLAYBACK_BOARD:
            options.file, options.master_board = settings.file, settings.master_board_id
            layout = settings.master_board_id
        try:
            rows = BoardShim.get_emg_channels(layout)
            self._stamp_row = BoardShim.get_timestamp_channel(layout)
            self.rate_hz = float(BoardShim.get_sampling_rate(layout))
        except BrainFlowError:
            raise DeviceError(f"BrainFlow knows no EMG board {layout}") from None
        if max(settings.inputs) > len(rows):
            raise DeviceError(
                f"{self._name} has {len(rows)} EMG inputs, not {max(settings.inputs)}"
            )
        self._rows = [rows[number - 1] for number in settings.inputs]
        self._board: Any = BoardShim(settings.board_id, options)
        self._connect()

    def _connect(self) -> None:
        try:
            self._board.prepare_session()
            self._board.start_stream()
        except self._failure as error:
            self.close()
            raise DeviceError(f"cannot open {self._name}: {error}") from None
        finally:
            self._heard_s = time.monotonic()

    def read(self) -> Block | None:
        """Everything since the last call. After a silence it connects again."""
        with contextlib.suppress(self._failure):
            data = self._board.get_board_data()
            if data.shape[1]:
                self._heard_s, self.error = time.monotonic(), ""
                return Block(
                    float(data[self._stamp_row, 0]), data[self._rows].T * _VOLTS_PER_MICROVOLT
                )
        if time.monotonic() - self._heard_s > _SILENCE_S:
            self.close()
            try:
                self._connect()
            except DeviceError as error:
                self.error = str(error)
        return None

    def close(self) -> None:
        with contextlib.suppress(self._failure):
            self._board.release_session()
