from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypedDict, TypeVar, final

VERSION: str

_T = TypeVar("_T")
_Path: TypeAlias = str | PathLike[str]
_Answer: TypeAlias = tuple[_T | None, Reply]
_Matrix: TypeAlias = list[list[float]]
Model: TypeAlias = tuple[_Path, str | None, list[tuple[str, str]]]
Courses: TypeAlias = tuple[list[str], list[tuple[int, list[tuple[float, float]]]]]

class Reply(TypedDict):
    exit: int
    json: str
    text: str
    shown: list[str]

class BuildOptions(TypedDict):
    method: str | None
    real: str
    allow_unproved: bool
    threads: int
    memory: float | None
    timings: bool
    output: _Path | None
    emit: list[str]

class SimulationOptions(TypedDict):
    starts: _Matrix
    signals: Courses
    steps: int | None
    upset: str
    seed: int

class Interface(TypedDict):
    states: list[str]
    tracked: list[str]
    measured: list[str]
    signals: list[str]
    inputs: list[str]
    initially: list[float]
    prefers: bool
    tau: float | None
    source: str

class Columns(TypedDict):
    x: list[float]
    spec: list[float]
    r: list[float]
    u: list[float]
    status: list[int]
    overruled: list[bool]

@final
class Runner:
    def start(self, x: list[float], r: list[float]) -> int: ...
    def step(self, x: list[float], r: list[float]) -> tuple[int, list[float] | None]: ...
    def recover(self, x: list[float], r: list[float]) -> list[float] | None: ...
    def overruled(self) -> bool: ...
    def numbers(self) -> list[float]: ...
    def restore(self, numbers: list[float]) -> None: ...

@final
class Simulation:
    def runs(self) -> list[Columns]: ...
    def svg(self, plane: list[str]) -> bytes: ...

@final
class Controller:
    def interface(self) -> Interface: ...
    def gains(self) -> tuple[_Matrix, _Matrix] | None: ...
    def runner(self) -> Runner: ...
    def to_bytes(self) -> bytes: ...
    def save(self, path: _Path) -> _Answer[tuple[()]]: ...
    def emit(self, folder: _Path, words: list[str]) -> _Answer[list[Path]]: ...
    def simulate(self, options: SimulationOptions) -> _Answer[Simulation]: ...
    def verify(self, runs: int, seed: int) -> _Answer[tuple[()]]: ...
    def explain(self, at: list[float], steps: int | None, signals: Courses) -> _Answer[tuple[()]]: ...

def check(model: Model) -> _Answer[tuple[()]]: ...
def build(model: Model, options: BuildOptions) -> _Answer[Controller]: ...
def load(path: _Path) -> _Answer[Controller]: ...
def from_bytes(bytes: bytes) -> _Answer[Controller]: ...
def command_line(arguments: list[str]) -> int: ...
