"""A controller at work in this process."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import _native
from ._arguments import Array, Vector, vector


class Status(enum.IntEnum):
    """What a controller answers to a measurement. The values are those of the generated C."""

    OUTSIDE = -1
    """There is no promise from here, and no input."""
    OK = 0
    """The promise holds."""
    RESTARTED = 1
    """The model ruled this measurement out. The input is valid, and the promise runs from here."""
    DONE = 2
    """The task has ended. There is no input until the next start."""


class Step(NamedTuple):
    """The status, and the input to hold for a period. With `OUTSIDE` and `DONE`, that is None."""

    status: Status
    u: Array | None


class Runner:
    """The memory of one running controller, from `Controller.runner`.

    It gives the same statuses and inputs as the generated code. `x` holds the controller's
    `measured`, and `r` its `signals`: each is a sequence in that order, or a mapping by name.
    """

    def __init__(self, native: _native.Runner, measured: Sequence[str], signals: Sequence[str]) -> None:
        self._native = native
        self._measured = measured
        self._signals = signals

    def start(self, x: Vector, r: Vector | None = None) -> Status:
        """Starts afresh from a measurement, and gives `OK` or `OUTSIDE`."""
        return Status(self._native.start(*self._given(x, r)))

    def step(self, x: Vector, r: Vector | None = None) -> Step:
        """Takes one sample. The first is at the instant of `start`, and the others follow every `tau`."""
        status, u = self._native.step(*self._given(x, r))
        return Step(Status(status), None if u is None else np.array(u))

    def recover(self, x: Vector, r: Vector | None = None) -> Array | None:
        """After `step` gave `OUTSIDE`: an affine law's input, clamped, with NO PROMISE.

        It gives None if a value is not finite, or if the controller is a table.
        """
        u = self._native.recover(*self._given(x, r))
        return None if u is None else np.array(u)

    @property
    def overruled(self) -> bool:
        """Whether the last step wrote something else than the model's `prefer` lines gave."""
        return self._native.overruled()

    def _given(self, x: Vector, r: Vector | None) -> tuple[list[float], list[float]]:
        return vector("x", x, self._measured), vector("r", r, self._signals)
