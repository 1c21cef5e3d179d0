"""Errors and warnings."""

from __future__ import annotations

import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from . import _native

T = TypeVar("T")


@dataclass(frozen=True)
class Diagnostic:
    """An error or a warning. Lines and columns count characters from 1, and are None with no place.

    `str()` gives it as the command prints it, with the lines that it points at.
    """

    severity: Literal["error", "warning"]
    code: str
    message: str
    help: str
    file: str | None = None
    line: int | None = None
    column: int | None = None
    end_line: int | None = None
    end_column: int | None = None
    shown: str = field(default="", repr=False, compare=False)

    def __str__(self) -> str:
        return self.shown


class Error(Exception):
    """A failure, with its `diagnostics` and the `report` that `--json` would print."""

    def __init__(
        self, message: str, diagnostics: Sequence[Diagnostic] = (), report: dict[str, Any] | None = None
    ) -> None:
        super().__init__(message)
        self.diagnostics = list(diagnostics)
        self.report = report or {}


class ModelError(Error):
    """A mistake in the model, or a file that cannot be read or written."""


class UsageError(Error, ValueError):
    """An argument that does not suit the model, such as a signal that leaves its range."""


class GuaranteeError(Error):
    """No controller was found, or none from that start; or its promise cannot be proved or verified."""


class ModelWarning(UserWarning):
    """The work is done, but with a caveat: that part of `init` is not covered, say."""


# A traceback then shows the name to catch.
for _kind in (Error, ModelError, UsageError, GuaranteeError, ModelWarning):
    _kind.__module__ = "ctlc"

_BY_EXIT_STATUS: dict[int, type[Error]] = {1: ModelError, 2: UsageError, 3: GuaranteeError}


class Account:
    """What a command has to say."""

    def __init__(self, reply: _native.Reply) -> None:
        self.text = reply["text"].rstrip()
        self.report: dict[str, Any] = json.loads(reply["json"])
        self.diagnostics = [
            Diagnostic(**fields, shown=shown.rstrip())
            for fields, shown in zip(self.report["diagnostics"], reply["shown"], strict=True)
        ]


def accepted(answer: tuple[T | None, _native.Reply]) -> tuple[T, Account]:
    """Raises a job's errors, or else issues its warnings at the caller of the function that calls this."""
    result, reply = answer
    account = Account(reply)
    if result is None:
        message = "\n\n".join(map(str, account.diagnostics))
        raise _BY_EXIT_STATUS[reply["exit"]](message, account.diagnostics, account.report)
    for diagnostic in account.diagnostics:
        warnings.warn(str(diagnostic), ModelWarning, stacklevel=3)
    return result, account
