"""A `StateSpace` of python-control as the text of a plant."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ._arguments import Array, literal

if TYPE_CHECKING:
    import control

Range: TypeAlias = Sequence[float] | Array
Ranges: TypeAlias = Range | Sequence[Range] | Mapping[str, Range]

_RESERVED = {
    "in",
    "and",
    "or",
    "not",
    "if",
    "then",
    "else",
    "always",
    "eventually",
    "when",
    "pi",
    "true",
    "false",
}


def plant(
    system: control.StateSpace,
    *,
    states: Ranges,
    inputs: Ranges,
    disturbances: Mapping[str, Range] | None = None,
    init: Ranges | None = None,
    noise: float | Mapping[str, float] = 0.0,
    measure_states: bool = False,
) -> str:
    """Gives a `plant { ... }` block. Add a `spec` and `params`, and pass all to `build(source=...)`.

    Variables keep the system's labels, and one such as `x[0]` becomes `x0`. Ranges are one `(lo, hi)`
    for all, one for each in order, or a mapping by label.

    Args:
        system: In continuous or discrete time. For a transfer function, pass `control.ss(system)`.
        states: The range of each state. Only a state can follow a curve, so a mapping may name an
            output in place of a state, and the plant is then written in those coordinates.
        inputs: The range of each input that the controller sets.
        disturbances: The range of each other input of the system.
        init: Where runs start. A state that a mapping leaves out may start anywhere in its range.
        noise: The bound on the error of every measurement, or of each by its label.
        measure_states: Measures every state. Otherwise only the system's outputs are measured.
    """
    if not all(hasattr(system, matrix) for matrix in "ABCD"):
        raise TypeError(f"the system must be a StateSpace, not a {type(system).__name__}: use control.ss()")
    state_names, input_names, output_names = (
        [_name(label) for label in labels]
        for labels in (system.state_labels, system.input_labels, system.output_labels)
    )
    disturbed = _ranges("disturbances", disturbances or {}, input_names, partial=True)
    controlled = _ranges("inputs", inputs, [name for name in input_names if name not in disturbed])

    # Each state and output is a row over the system's states. Of two with one name, the state counts.
    rows = dict(zip(output_names, system.C, strict=True)) | dict(
        zip(state_names, np.eye(system.nstates), strict=True)
    )
    names = [_name(label) for label in states] if isinstance(states, Mapping) else state_names
    change = _coordinates(names, rows, system.nstates)
    a, c = (_in_coordinates(matrix, change) for matrix in (change @ system.A, system.C))
    b = change @ system.B

    outputs = dict(zip(output_names, c, strict=True))
    for name, direct in zip(output_names, system.D, strict=True):
        if direct.any() and (not measure_states or (name in names and name not in state_names)):
            raise ValueError(
                f"the output {name!r} reads an input (D is not zero), which no state or sensor can"
            )
    measured, sensors = (
        ({name: name for name in names}, {}) if measure_states else _measurements(names, outputs)
    )
    if clashes := sorted(
        {name for name in [*names, *sensors] if [*names, *sensors, *input_names].count(name) > 1}
    ):
        raise ValueError(f"two variables are called {clashes[0]!r}: give the system distinct labels")
    noises = _noises(noise, measured, list(sensors))

    lines = [
        f"state {name} in {bounds}{noises[name] if name in measured.values() else ' hidden'}"
        for name, bounds in _ranges("states", states, names).items()
    ]
    lines += [f"sensor {name} = {_sum(row, names)}{noises[name]}" for name, row in sensors.items()]
    lines += [f"input {name} in {bounds}" for name, bounds in controlled.items()]
    lines += [f"disturbance {name} in {bounds}" for name, bounds in disturbed.items()]
    if init is not None:
        lines += [
            f"init {name} in {bounds}" for name, bounds in _ranges("init", init, names, partial=True).items()
        ]
    lines.append("")
    is_discrete = system.isdtime(strict=True)
    if is_discrete and system.dt is not True:
        lines.append(f"# One step takes {literal(system.dt)}: give that as tau.")
    for name, row in zip(names, np.hstack([a, b]), strict=True):
        left = f"next {name}" if is_discrete else f"{name}'"
        lines.append(f"{left} = {_sum(row, names + input_names)}")
    return "plant {\n" + "".join(f"  {line}".rstrip() + "\n" for line in lines) + "}\n"


def _name(label: str) -> str:
    """A label as a name of the language."""
    name = re.sub(r"\W+", "_", re.sub(r"\[(\d+)\]", r"\1", label)).strip("_")
    if not name or name[0].isdigit():
        return f"_{name}"
    return f"{name}_" if name in _RESERVED else name


def _ranges(what: str, ranges: Ranges, names: list[str], *, partial: bool = False) -> dict[str, str]:
    """The text of each variable's range, in the order of `names`."""
    if isinstance(ranges, Mapping):
        given = {_name(label): np.asarray(ends, dtype=float) for label, ends in ranges.items()}
        if not (given.keys() <= set(names) if partial else given.keys() == set(names)):
            raise ValueError(f"{what} needs {'some of ' * partial}the labels {names}, not {list(given)}")
    else:
        table = np.asarray(ranges, dtype=float)
        if table.shape not in [(2,), (len(names), 2)]:
            raise ValueError(f"{what} needs one (lo, hi) for all of {names}, or one for each")
        given = dict(zip(names, np.broadcast_to(table, (len(names), 2)), strict=True))
    for name, ends in given.items():
        if ends.shape != (2,) or not np.isfinite(ends).all() or ends[0] > ends[1]:
            raise ValueError(
                f"in {what}, the range of {name!r} must be a finite (lo, hi), not {ends.tolist()}"
            )
    return {name: literal(given[name]) for name in names if name in given}


def _coordinates(names: list[str], rows: dict[str, Array], size: int) -> Array:
    """The matrix that takes the system's states to those that are named."""
    if len(names) != size or not set(names) <= rows.keys():
        raise ValueError(f"states needs {size} of the labels {list(rows)}, not {names}")
    change = np.array([rows[name] for name in names])
    lengths = np.linalg.norm(change, axis=1, keepdims=True)
    if size == 0 or not lengths.all() or np.linalg.matrix_rank(change / lengths) < size:
        raise ValueError(
            f"{names} do not determine the system's state: put the output in another state's place"
        )
    return change


def _in_coordinates(matrix: Array, change: Array) -> Array:
    """Rows over the system's states as rows over the new ones, without what is only rounding."""
    inverse = np.linalg.inv(change)
    product: Array = matrix @ inverse
    product[abs(product) < 8 * np.finfo(float).eps * (abs(matrix) @ abs(inverse))] = 0
    return product


def _measurements(names: list[str], outputs: dict[str, Array]) -> tuple[dict[str, str], dict[str, Array]]:
    """The state that an output is, for each output that is one; and each other output's row."""
    measured: dict[str, str] = {}
    sensors: dict[str, Array] = {}
    for output, row in outputs.items():
        state = names[int(np.argmax(row))]
        is_state = np.count_nonzero(row) == 1 and abs(row.max() - 1) < 1e-14
        if is_state and state not in measured.values():
            measured[output] = state
        else:
            sensors[output] = row
    return measured, sensors


def _noises(
    noise: float | Mapping[str, float], measured: dict[str, str], sensors: list[str]
) -> dict[str, str]:
    """The attribute of each measured state and sensor. A state may go by its output's label."""
    names = [*measured.values(), *sensors]
    if isinstance(noise, Mapping):
        bounds = {measured.get(_name(label), _name(label)): bound for label, bound in noise.items()}
    else:
        bounds = dict.fromkeys(names, noise)
    if not bounds.keys() <= set(names):
        raise ValueError(f"noise needs some of the labels that are measured, {names}, not {list(bounds)}")
    return {name: f" noise {literal(bounds[name])}" if bounds.get(name) else "" for name in names}


def _sum(row: Array, names: list[str]) -> str:
    terms = [
        ("- " if gain < 0 else "+ ") + (name if abs(gain) == 1 else f"{literal(abs(gain))}*{name}")
        for gain, name in zip(row.tolist(), names, strict=True)
        if gain != 0
    ]
    return re.sub(r"^- ", "-", " ".join(terms).removeprefix("+ ")) or "0"
