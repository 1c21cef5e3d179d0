"""From a model or a file to a controller."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Literal

from numpy.typing import ArrayLike

from . import _native
from ._arguments import PathLike, literal, whole, words
from ._controller import Controller
from ._diagnostics import Account, Diagnostic, accepted


def build(
    path: PathLike | None = None,
    *,
    source: str | None = None,
    name: str | None = None,
    define: Mapping[str, ArrayLike] | None = None,
    method: Literal["affine", "integrated", "classical", "feedback"] | None = None,
    real: Literal["double", "float"] = "double",
    allow_unproved: bool = False,
    threads: int | None = None,
    memory: float | None = None,
    timings: bool = False,
    output: PathLike | None = None,
    emit: str | Iterable[str] | None = None,
) -> Controller:
    """Synthesises a controller and proves it, as `ctlc build` does.

    Other Python threads run meanwhile, and Ctrl-C stops it.

    Args:
        path: The model's `.ctl` file.
        source: The model's text, in place of a file.
        name: What `source` is called in diagnostics and in generated code. The default is `model`.
        define: New values for constants and parameters, as `-D` gives them. Each is a number, an
            array, or an expression as a string.
        method: The algorithm. By default `affine` is tried first, unless the model gives a grid.
        real: The type that the controller computes in. Its rounding enters the proof.
        allow_unproved: Gives a controller even if its promise cannot be proved.
        threads: How many to use. The default is all cores.
        memory: The gigabytes that synthesis may plan to use. The default is what is free.
        timings: Adds the time of each stage to the report.
        output: A folder for `NAME.ctrl` and the files of `emit`. With neither, nothing is written.
        emit: The kinds of file, as for `Controller.emit`. With `output`, the default is `c`.

    Raises:
        ModelError: The model has a mistake, or a file cannot be read or written.
        GuaranteeError: None was found, or its promise cannot be proved.
    """
    if memory is not None and not 0 < memory < float("inf"):
        raise ValueError(f"memory must be a positive number of gigabytes, not {memory}")
    options: _native.BuildOptions = {
        "method": method,
        "real": real,
        "allow_unproved": allow_unproved,
        "threads": 0 if threads is None else whole("threads", threads, 1, 1024),
        "memory": memory,
        "timings": timings,
        "output": "." if output is None and emit is not None else output,
        "emit": words("c" if emit is None else emit),
    }
    return Controller(*accepted(_native.build(_model(path, source, name, define), options)))


def check(
    path: PathLike | None = None,
    *,
    source: str | None = None,
    name: str | None = None,
    define: Mapping[str, ArrayLike] | None = None,
) -> list[Diagnostic]:
    """Gives every error and warning that needs no synthesis, as `ctlc check` does, and raises none."""
    _, reply = _native.check(_model(path, source, name, define))
    return Account(reply).diagnostics


def load(path: PathLike) -> Controller:
    """Reads a `.ctrl` file. Its guarantee is the file's own word, which `Controller.verify` checks."""
    return Controller(*accepted(_native.load(path)))


def _model(
    path: PathLike | None, source: str | None, name: str | None, define: Mapping[str, ArrayLike] | None
) -> _native.Model:
    if (path is None) == (source is None):
        raise TypeError("give the model as a path or as source=, and not both")
    if isinstance(path, str) and "{" in path and "\n" in path:
        raise TypeError("this looks like a model's text: pass it as source=")
    if path is not None and name is not None:
        raise TypeError("name= goes with source=; a file's controller is named after the file")
    overrides = [(key, literal(value)) for key, value in (define or {}).items()]
    return (f"{(name or 'model').removesuffix('.ctl')}.ctl" if path is None else path, source, overrides)
