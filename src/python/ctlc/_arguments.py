"""Python's values as the native module takes them."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array: TypeAlias = NDArray[np.float64]
PathLike: TypeAlias = str | os.PathLike[str]
Vector: TypeAlias = ArrayLike | Mapping[str, float]
"""Numbers in the order of declaration, or by name."""
Course: TypeAlias = ArrayLike | os.PathLike[str] | Callable[[float], float]
"""What a signal does: see `Controller.simulate`."""

MOST_STEPS = 1_000_000


def vector(what: str, values: Vector | None, names: Sequence[str]) -> list[float]:
    """One number for each name."""
    if isinstance(values, Mapping):
        if set(values) != set(names):
            raise ValueError(f"{what} needs the keys {list(names)}, not {list(values)}")
        values = [values[name] for name in names]
    numbers: list[float] = [] if values is None else np.asarray(values, dtype=float).ravel().tolist()
    if len(numbers) != len(names):
        wanted = f"one number for each of {list(names)}" if names else "no numbers for this model"
        raise ValueError(f"{what} needs {wanted}, and has {len(numbers)}")
    return numbers


def point(what: str, values: Vector, names: Sequence[str]) -> list[float]:
    """A state of the plant."""
    numbers = vector(what, values, names)
    if not np.isfinite(numbers).all():
        raise ValueError(f"{what} must be finite, and is {numbers}")
    return numbers


def whole(what: str, value: int, least: int, most: int) -> int:
    """A whole number within its limits."""
    if not least <= operator.index(value) <= most:
        raise ValueError(f"{what} must be from {least} to {most}, not {value}")
    return operator.index(value)


def words(kinds: str | Iterable[str]) -> list[str]:
    """Kinds of file, from a list of them or from one string with commas."""
    return [word.strip() for word in kinds.split(",")] if isinstance(kinds, str) else list(kinds)


def literal(value: ArrayLike) -> str:
    """A number, a truth value, a vector or a matrix in the model's language. A string stays as it is."""
    if isinstance(value, str):
        return value
    array = np.asarray(value)
    if array.ndim > 0:
        return f"[{', '.join(literal(entry) for entry in array.tolist())}]"
    if array.dtype == np.bool_:
        return "true" if array else "false"
    if array.dtype.kind not in "iuf" or not np.isfinite(array):
        raise ValueError(f"{value!r} is not a finite real number")
    return repr(array.item()).removesuffix(".0")


def courses(
    signals: Mapping[str, Course] | None, names: Sequence[str], period: float, steps: int | None
) -> _native.Courses:
    """The signals that are text, as the command's `--signal` takes them; and the others as rows."""
    options, tables = [], []
    for name, course in (signals or {}).items():
        if name not in names:
            raise ValueError(f"the model has no signal {name!r}; its signals are {list(names)}")
        if isinstance(course, str | os.PathLike):
            options.append(f"{name}={os.fspath(course)}")
        else:
            tables.append((names.index(name), _rows(name, course, period, steps)))
    return options, tables


def _rows(
    name: str, course: ArrayLike | Callable[[float], float], period: float, steps: int | None
) -> list[tuple[float, float]]:
    if callable(course):
        if steps is None:
            raise ValueError(f"the signal {name!r} is a function, so give steps too")
        course = [course(step * period) for step in range(steps + 1)]
    table = np.atleast_1d(np.asarray(course, dtype=float))
    if table.ndim == 1:
        table = np.array([period * np.arange(table.size), table])
    if table.ndim != 2 or len(table) != 2 or table.size == 0:
        raise ValueError(f"give the signal {name!r} as a value for each sample, or as (times, values)")
    times, values = table
    if not np.isfinite(times).all() or (np.diff(times) < 0).any():
        raise ValueError(f"the times of the signal {name!r} must be finite, and must not go back")
    return list(zip(times.tolist(), values.tolist(), strict=True))
