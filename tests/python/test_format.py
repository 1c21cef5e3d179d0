"""A reader and a runner that know only `docs/ctrl-format.md`, held to the answers of generated C."""

import io
import math
import struct
import zlib

import numpy as np
import pytest

from ctlc import Status


class Reader(io.BytesIO):
    def number(self):
        byte = self.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * self.number()

    def signed(self):
        n = self.number()
        return -(n + 1) // 2 if n % 2 else n // 2

    def optional(self):
        return n - 1 if (n := self.number()) else None

    def real(self):
        return struct.unpack("<d", self.read(8))[0]

    def text(self):
        return self.read(self.number()).decode()

    def list(self, *fields):
        rows = [[field() for field in fields] for _ in range(self.number())]
        return [row if len(fields) > 1 else row[0] for row in rows]

    def grid(self):
        return self.list(self.real, self.signed, self.number, self.number)

    def map(self):
        cells, end = {}, 0
        for gap, length, value in self.list(self.number, self.number, self.number):
            end += gap + length
            cells |= dict.fromkeys(range(end - length, end), value)
        return cells

    def move(self):
        return self.number(), self.number()


def digits(number, counts):
    return np.unravel_index(number, counts, order="F")


class Table:
    def __init__(self, data):
        assert struct.unpack("<QI", data[-12:]) == (len(data), zlib.crc32(data[:-4]))
        file = Reader(data[12:-12])
        sections = dict.fromkeys([b"MODL", b"SYNT", b"TABL"], file)
        while data[8] == 2 and (tag := file.read(4)):
            sections[tag] = Reader(file.read(file.optional()))

        file = sections[b"MODL"]
        _name, _file, _source, _overrides = (
            file.text(),
            file.text(),
            file.text(),
            file.list(file.text, file.text),
        )
        file = sections[b"SYNT"]
        _counts = [file.number() for _ in range(4)], [file.number() for _ in range(4 * file.number())]
        _method, _guarantee, self.real = file.number(), file.number(), [np.float64, np.float32][file.number()]
        _settings = [file.list(file.real) for _ in range(4)]

        file = sections[b"TABL"]
        self.grid, _of_spec = file.grid(), file.number() and file.grid()
        self.inputs = file.list(lambda: file.list(file.real) if file.number() else self.steps(file))
        self.is_tracker = not file.number()
        if self.is_tracker:
            self.windows = file.list(file.real)
            self.starts = dict(zip(file.map(), file.list(file.move), strict=True))
            self.pairs = file.list(file.number, file.number, file.move)
        else:
            self.starts = file.map() if file.number() else None
            self.modes = file.list(file.text, file.optional, file.number, file.map)
            self.actions = file.list(file.optional, lambda: file.list(file.number))

    def steps(self, file):
        pitch, first, count, lo, hi = file.real(), file.signed(), file.number(), file.real(), file.real()
        return [min(max(self.real(first + i) * self.real(pitch), lo), hi) for i in range(count)]

    def cell(self, x):
        cell = 0
        for value, (pitch, first, count, periodic) in reversed([*zip(x, self.grid, strict=True)]):
            if not math.isfinite(value):
                return None
            position = math.floor(self.real(value) / self.real(pitch) + self.real(0.5)) - first
            if not (periodic or 0 <= position < count):
                return None
            cell = position % count + count * cell
        return cell

    def values(self, number):
        return [
            axis[i] for axis, i in zip(self.inputs, digits(number, [*map(len, self.inputs)]), strict=True)
        ]

    def start(self, x):
        self.mode, self.last, self.is_done = 0, None, False
        return Status.OK if self.restart(self.cell(x)) else Status.OUTSIDE

    def restart(self, cell):
        self.is_running = self.starts is None or cell in self.starts
        if self.is_running and self.is_tracker:
            self.expected, self.move = cell, self.starts[cell]
        elif self.is_running:
            self.mode = self.starts[cell] if self.starts else self.mode
            self.is_running = cell in self.modes[self.mode][3]
        return self.is_running

    def expects(self, x):
        if not self.is_tracker:
            return self.cell(x) in self.modes[self.mode][3]
        positions = digits(self.expected, [axis[2] for axis in self.grid])
        centres = [
            (axis[1] + position) * axis[0] for axis, position in zip(self.grid, positions, strict=True)
        ]
        return (abs(np.subtract(x, centres)) <= self.windows).all()

    def step(self, x):
        if self.is_done:
            return [Status.DONE]
        status = Status.OK if self.is_running and self.expects(x) else Status.RESTARTED
        if status == Status.RESTARTED and not self.restart(self.cell(x)):
            return [Status.OUTSIDE]
        if self.is_tracker:
            self.last, pair = self.move
            self.expected, _, self.move = self.pairs[pair]
            return [status, *self.values(self.last)]
        _, _, then, cells = self.modes[self.mode]
        jump, inputs = self.actions[cells[self.cell(x)]]
        self.is_done, self.mode = not inputs, then if jump is None else jump
        if self.is_done:
            return [Status.DONE]
        self.last = self.last if self.last in inputs else inputs[0]
        return [status, *self.values(self.last)]


@pytest.mark.parametrize("version", ["v1", "v2"])
@pytest.mark.parametrize("name", ["tracker", "temporal", "feedback"])
def test_the_page_is_enough_to_run_a_table(root, version, name):
    path = root / "tests/fixtures" / version / f"{name}.ctrl"
    table = Table(path.read_bytes())
    for line in path.with_suffix(".calls").read_text().splitlines():
        (call, *x), answer = (part.split() for part in line.split(" -> "))
        x = [float(value) for value in x]
        given = [table.start(x)] if call == "start" else table.step(x)
        assert given == [float(value) for value in answer], line
