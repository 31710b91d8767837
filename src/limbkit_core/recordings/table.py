"""Tables: a header of column names that end in their units, and a row for each sample."""

import csv
import io
import math
from array import array
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from limbkit_core.curves import Array
from limbkit_core.errors import RecordingError
from limbkit_core.files import read_text, write_atomically
from limbkit_core.recordings.recording import TABLE, Recording, Stream

_MISSING = frozenset({"", "na", "n/a", "#n/a", "null"})
_JITTER_S = 0.05  # stamps may be out of order by this much


def _number(cell: str, decimal_comma: bool) -> float | None:
    if cell.strip().lower() in _MISSING:
        return math.nan
    try:
        return float(cell.replace(",", ".") if decimal_comma else cell)
    except ValueError:
        return None


def _column_names(header: list[str], key: str, place: str) -> list[str]:
    names = [cell.strip().lower() for cell in header]
    if key not in names:
        shown = ", ".join(names)[:200]
        raise RecordingError(f"{place}: no column '{key}' in the header, which has: {shown}")
    for name in names:
        if name and names.count(name) > 1:
            raise RecordingError(f"{place}: the column '{name}' appears twice")
    return names


def read_table(path: Path) -> Recording:
    columns = read_columns(path, "time_s")
    return Recording(path, {TABLE: Stream(columns.pop("time_s"), columns)})


def read_columns(path: Path, key: str) -> dict[str, Array]:
    """Every row must have a `key`. A column that never holds a number, such as notes, is left out."""
    text = read_text(path)
    first_line = text.lstrip()[:65536].partition("\n")[0]
    separator = max(",;\t", key=first_line.count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    names: list[str] = []
    cells = array("d")
    not_numbers: dict[int, str] = {}  # for each column, the complaint about its first
    try:
        for row in reader:
            if not "".join(row).strip():
                continue
            place = f"{path}, line {reader.line_num}"
            if not names:
                names = _column_names(row, key, place)
                at = names.index(key)
                continue
            if len(row) < len(names) or "".join(row[len(names) :]).strip():
                raise RecordingError(f"{place}: {len(row)} values for {len(names)} columns")
            try:
                numbers = list(map(float, row[: len(names)]))
            except ValueError:
                parsed = [_number(cell, separator != ",") for cell in row[: len(names)]]
                numbers = [math.nan if number is None else number for number in parsed]
                for i, number in enumerate(parsed):
                    if number is None:
                        complaint = f"{place}, column '{names[i]}': {row[i]!r} is not a number"
                        not_numbers.setdefault(i, complaint)
            if not math.isfinite(numbers[at]):
                raise RecordingError(f"{place}, column '{key}': {row[at]!r} is not a number")
            if key == "time_s" and cells and numbers[at] < cells[at - len(names)] - _JITTER_S:
                raise RecordingError(
                    f"{place}: time_s goes back from {cells[at - len(names)]} to {numbers[at]}"
                )
            cells.extend(numbers)
    except csv.Error as error:
        raise RecordingError(f"{path}, line {reader.line_num}: not a table: {error}") from None
    if not cells:
        raise RecordingError(f"{path}: has no rows of data")

    values = np.frombuffer(cells).reshape(-1, len(names))
    for i, complaint in not_numbers.items():
        if names[i] and np.isfinite(values[:, i]).any():
            raise RecordingError(complaint)
    return {name: values[:, i] for i, name in enumerate(names) if name and i not in not_numbers}


def write_table(path: Path, time_s: Array, columns: Mapping[str, Array]) -> None:
    """Times are written in full, values to six decimals, and NaN as an empty cell."""
    row_format = ",".join(["%r"] + ["%d" if v.dtype == bool else "%.6f" for v in columns.values()])
    rows = zip(time_s.tolist(), *(values.tolist() for values in columns.values()), strict=True)
    body = "".join([row_format % row + "\n" for row in rows]).replace("nan", "")
    write_atomically(path, ",".join(["time_s", *columns]) + "\n" + body)
