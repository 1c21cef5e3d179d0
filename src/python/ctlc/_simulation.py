"""Closed loops as arrays and as a picture."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import Array, PathLike
from ._diagnostics import Account, Diagnostic


class Run:
    """One closed loop. Each array has a row for each sample, and `run["speed"]` is a column by name.

    Attributes:
        time: The sampling instants. With no `tau` they count the samples.
        x: The true states, hidden ones included.
        spec: The specification's curve for each tracked state. By name, it is `spec_speed`.
        r: The signals.
        u: The inputs as the controller wrote them, and NaN where it wrote none.
        status: The value of each sample's `Status`.
        overruled: Whether the input was something else than `prefer` gave.
    """

    def __init__(self, columns: _native.Columns, interface: _native.Interface) -> None:
        samples = len(columns["status"])
        self.time: Array = (interface["tau"] or 1.0) * np.arange(samples, dtype=float)
        self.x: Array = np.reshape(columns["x"], (samples, -1))
        self.spec: Array = np.reshape(columns["spec"], (samples, -1))
        self.r: Array = np.reshape(columns["r"], (samples, -1))
        self.u: Array = np.reshape(columns["u"], (samples, -1))
        self.status: NDArray[np.int64] = np.array(columns["status"], dtype=np.int64)
        self.overruled: NDArray[np.bool_] = np.array(columns["overruled"], dtype=np.bool_)
        # The model's own names come last, so that they win a clash.
        self._columns: dict[str, Array] = {"time": self.time}
        for names, array in [
            ([f"spec_{name}" for name in interface["tracked"]], self.spec),
            (interface["states"], self.x),
            (interface["signals"], self.r),
            (interface["inputs"], self.u),
        ]:
            self._columns.update(zip(names, array.T, strict=True))

    def keys(self) -> list[str]:
        """The names of the columns. So `dict(run)` is a table, as pandas takes one."""
        return list(self._columns)

    def __getitem__(self, name: str) -> Array:
        if name not in self._columns:
            raise KeyError(f"there is no column {name!r}; the columns are {self.keys()}")
        return self._columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __repr__(self) -> str:
        return f"<ctlc.Run: {len(self.time)} samples of {', '.join(self._columns)}>"


class Simulation(Run):
    """The runs of `Controller.simulate`. Its own arrays are those of the first.

    A notebook shows it as a plot, and `print` gives the command's summary.

    Attributes:
        runs: A run for each start.
        holds: Whether every run kept the promise.
        report: What `ctlc simulate --json` prints, with each run's step responses.
        diagnostics: How the promise was broken, if it was, and any warning.
    """

    def __init__(self, native: _native.Simulation, account: Account, interface: _native.Interface) -> None:
        columns = native.runs()
        super().__init__(columns[0], interface)
        self.runs: list[Run] = [Run(own, interface) for own in columns]
        self.holds: bool = all(run["holds"] for run in account.report["runs"])
        self.report: dict[str, Any] = account.report
        self.diagnostics: list[Diagnostic] = account.diagnostics
        self._native = native
        self._summary = account.text

    def svg(self, plane: Sequence[str] = ()) -> str:
        """The plot of every run. `plane` names the two states in which the domain is drawn."""
        return self._native.svg(list(plane)).decode()

    def plot(self, path: PathLike, plane: Sequence[str] = ()) -> None:
        """Writes that plot to an SVG file."""
        if Path(path).suffix.lower() != ".svg":
            raise ValueError("plots are SVG, so the name should end in .svg")
        Path(path).write_text(self.svg(plane), encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg()

    def __str__(self) -> str:
        return self._summary

    def __repr__(self) -> str:
        return (
            f"<ctlc.Simulation: {len(self.runs)} runs, the promise {'holds' if self.holds else 'is BROKEN'}>"
        )
