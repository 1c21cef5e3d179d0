"""A controller, and all that can be done with one."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _native, _systems
from ._arguments import MOST_STEPS, Course, PathLike, Vector, courses, point, whole, words
from ._diagnostics import Account, Diagnostic, accepted
from ._runner import Runner
from ._simulation import Simulation

if TYPE_CHECKING:
    import control


class Controller:
    """A controller with its model, from `ctlc.build` or `ctlc.load`. `print` gives its summary.

    Attributes:
        name: What its files and their symbols are called.
        guarantee: What its promise rests on.
        method: The algorithm that found it.
        report: What `ctlc build --json` prints.
        diagnostics: The warnings of its build.
        source: The model's text.
        tau: The time between samples. None for a model in discrete time that gives none.
        states: The names of the plant's states, hidden ones included.
        measured: The names in a measurement `x`: the states that are not hidden, and the sensors.
        signals: The names in `r`.
        inputs: The names in `u`.
    """

    def __init__(self, native: _native.Controller, account: Account) -> None:
        self._native = native
        self._account = account
        self._interface = native.interface()
        self.name: str = account.report["name"]
        self.guarantee: Literal["proved", "assumed", "unproved"] = account.report["guarantee"]
        self.method: str = account.report["method"]
        self.report: dict[str, Any] = account.report
        self.diagnostics: list[Diagnostic] = account.diagnostics
        self.source: str = self._interface["source"]
        self.tau: float | None = self._interface["tau"]
        self.states: tuple[str, ...] = tuple(self._interface["states"])
        self.measured: tuple[str, ...] = tuple(self._interface["measured"])
        self.signals: tuple[str, ...] = tuple(self._interface["signals"])
        self.inputs: tuple[str, ...] = tuple(self._interface["inputs"])

    def runner(self) -> Runner:
        """A new runner, which has not started."""
        return Runner(self._native.runner(), self.measured, self.signals)

    def save(self, path: PathLike | None = None) -> Path:
        """Writes a `.ctrl` file, whole or not at all. In a folder, and by default, it is `NAME.ctrl`."""
        place = Path(path or ".")
        if place.is_dir():
            place /= f"{self.name}.ctrl"
        if place.suffix == ".ctl":
            raise ValueError(f"{place} is a model's name; a saved controller's ends in .ctrl")
        accepted(self._native.save(place))
        return place

    def emit(self, kinds: str | Iterable[str] = "c", output: PathLike = ".") -> list[Path]:
        """Writes all of some files into the folder `output`, or none, and gives their paths.

        The kinds are `c`, `rust`, `fmu`, `scs` and `csv`, in a list or with commas between.
        """
        paths, _ = accepted(self._native.emit(output, words(kinds)))
        return paths

    def simulate(
        self,
        start: Vector | Sequence[Vector] | None = None,
        *,
        signals: Mapping[str, Course] | None = None,
        steps: int | None = None,
        upset: Literal["none", "random", "extreme", "worst"] = "random",
        seed: int = 0,
    ) -> Simulation:
        """Runs the closed loop on the model's own equations, as `ctlc simulate` does.

        Args:
            start: A value for each of `states`, or several such starts. By default a few are
                spread over `init`.
            signals: By name, what a signal does: a number, a value for each sample, `(times,
                values)`, a function of the time, an expression in `t`, or a CSV file's path. Any
                other signal steps to the ends of its range.
            steps: The number of periods. By default the run lasts until it settles, its task
                ends, or a signal's values do.
            upset: How disturbances and noise behave within their bounds.
            seed: The seed of those choices.

        Raises:
            GuaranteeError: The controller cannot start there. `explain` says why.
            UsageError: A signal leaves its range or outruns its slew.
        """
        steps = None if steps is None else whole("steps", steps, 0, MOST_STEPS)
        options: _native.SimulationOptions = {
            "starts": [point("start", own, self.states) for own in _several(start)],
            "signals": courses(signals, self.signals, self.tau or 1.0, steps),
            "steps": steps,
            "upset": upset,
            "seed": whole("seed", seed, 0, 2**64 - 1),
        }
        return Simulation(*accepted(self._native.simulate(options)), self._interface)

    def verify(self, *, runs: int = 200, seed: int = 0) -> dict[str, Any]:
        """Checks the proof again and runs closed loops, as `ctlc verify` does, and gives its report.

        Raises:
            GuaranteeError: The proof is refuted, or a run breaks the promise.
        """
        runs, seed = whole("runs", runs, 0, 2**32 - 1), whole("seed", seed, 0, 2**64 - 1)
        _, account = accepted(self._native.verify(runs, seed))
        return account.report

    def explain(
        self, at: Vector, *, signals: Mapping[str, Course] | None = None, steps: int | None = None
    ) -> str:
        """Says what the controller does from a state, or why it cannot start there."""
        steps = None if steps is None else whole("steps", steps, 0, MOST_STEPS // 10)
        given = courses(signals, self.signals, self.tau or 1.0, steps)
        _, account = accepted(self._native.explain(point("at", at, self.states), steps, given))
        return account.text

    def to_control(self, *, name: str | None = None, status: bool = True) -> control.NonlinearIOSystem:
        """The controller as a discrete-time system of python-control, with the runner's results.

        Its inputs are `measured` and `signals`. Its outputs are `inputs`; and then, unless `status` is
        False, the status and a shield's `overruled`. From a state of zeros it starts at its first
        sample. After `OUTSIDE` an affine law recovers, with no promise; a table holds its last input,
        as it does after `DONE`.
        """
        return _systems.sampled(self._native.runner(), self._interface, name or self.name, status)

    def to_statespace(self, *, name: str | None = None) -> control.StateSpace:
        """An affine law's linear part, for Bode plots and margins.

        It maps changes of `measured` and `signals` to changes of `inputs`, with the law's own signs,
        so close the loop with positive feedback. It has no start, no clamp and no status.
        """
        gains = self._native.gains()
        if gains is None:
            raise ValueError("only an affine law with no schedule is linear; use to_control()")
        return _systems.linear(*gains, self._interface, name or self.name)

    def __str__(self) -> str:
        return self._account.text

    def __repr__(self) -> str:
        return f"<ctlc.Controller {self.name}: {self.method}, {self.guarantee}>"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._native.to_bytes(), self._account)


def _unpickled(data: bytes, account: Account) -> Controller:
    native, _ = accepted(_native.from_bytes(data))
    return Controller(native, account)


def _several(start: Any) -> list[Vector]:
    """Each start of a list of them, or else the one."""
    if start is None:
        return []
    is_list = isinstance(start, Sequence | np.ndarray) and np.ndim(start) > 0 and len(start) > 0
    return list(start) if is_list and (np.ndim(start) == 2 or isinstance(start[0], Mapping)) else [start]
