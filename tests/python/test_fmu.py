"""FMUs, as FMPy finds them."""

import contextlib
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import ctlc


class Unit:
    """An instance, with its variables by name."""

    def __init__(self, controller, start=0.0, folder=None):
        folder = folder or fmpy.extract(controller.emit("fmu")[0], "unit")
        description = fmpy.read_model_description(folder)
        self.references = {own.name: own.valueReference for own in description.modelVariables}
        self.given = [self.references[name] for name in controller.measured + controller.signals]
        self.written = [self.references[name] for name in controller.inputs]
        self.fmu = fmpy.instantiate_fmu(Path(folder).absolute(), description)
        self.initialise(start)

    def initialise(self, start):
        self.fmu.setupExperiment(startTime=start)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def set(self, values):
        self.fmu.setReal(self.given, values)

    def get(self):
        return self.fmu.getReal(self.written) + self.fmu.getInteger([self.references["status"]])

    def close(self):
        self.fmu.terminate()
        self.fmu.freeInstance()


def running(*arguments, **options):
    return contextlib.closing(Unit(*arguments, **options))


def test_it_is_valid_and_has_the_models_names(any_controller):
    (path,) = any_controller.emit("fmu")
    assert validate_fmu(str(path)) == []
    assert fmpy.supported_platforms(str(path)) == ["c-code", fmpy.platform]
    roles = {own.name: own.causality for own in fmpy.read_model_description(path).modelVariables}
    inputs = [name for name, role in roles.items() if role == "input"]
    assert inputs == [*any_controller.measured, *any_controller.signals]
    assert all(roles[name] == "output" for name in [*any_controller.inputs, "status"])


@pytest.mark.parametrize("parts", [1, 7])
def test_it_answers_as_the_runner_does_whatever_the_step(any_controller, script, answers, parts, capfd):
    time, step = 12.3, (any_controller.tau or 1) / parts
    with running(any_controller, time) as unit:
        for sample, expected in zip(script, answers, strict=True):
            for part in range(parts):
                # Between samples nothing is read. At one, only the last values that are set count.
                unit.set([1e9] * len(sample))
                unit.get()
                if part == 0:
                    unit.set(sample)
                assert unit.get() == expected
                unit.fmu.doStep(time, step)
                time += step
                assert unit.get() == expected
    assert capfd.readouterr().out == ""


def test_a_long_step_takes_every_sample_in_it_and_warns_once(example, capfd):
    controller = example("cruise")
    runner = controller.runner()
    runner.start(25, 25.01)
    inputs = [runner.step(25, 25.01).u[0] for _ in range(8)]
    with running(controller) as unit:
        unit.set([25, 25.01])
        for k, last in enumerate([2, 4, 7]):
            unit.fmu.doStep(0.05 * k, 0.05)
            assert unit.get() == [inputs[last], 0]
    assert capfd.readouterr().out.count("Use a step that divides 0.02") == 1


@pytest.mark.parametrize("real", ["double", "float"])
def test_it_keeps_the_promise_in_closed_loop(example, real):
    angle, rate, step, written = 0.2, 0.0, 0.001, [0.0] * 5
    with running(example("positioner", real=real)) as unit:
        for k in range(6000):
            time = k * step
            curve = 0.9 - 0.7 * np.exp(-1.4 * time) * (np.cos(0.2 * time) + 7 * np.sin(0.2 * time))
            assert abs(angle - curve) <= 0.01
            unit.set([angle, 0.9])
            unit.fmu.doStep(time, step)
            torque, status = unit.get()
            assert status == 0
            written.append(torque)
            push = -0.5 * rate + written.pop(0) + 0.15
            angle, rate = angle + step * rate + step**2 * push / 2, rate + step * push


def test_fmpys_own_master_runs_it(example):
    (path,) = example("cruise").emit("fmu")
    result = fmpy.simulate_fmu(str(path), stop_time=0.1, start_values={"speed": 25, "wanted": 26})
    assert not result["status"].any()
    assert (np.diff(result["force"][1:]) > 0).all()


def test_a_shield_has_an_output_for_overruling(example):
    run = example("fence").simulate([0, 0], signals={"stick": 3}, steps=40, upset="none")
    assert run.overruled.any()
    with running(example("fence")) as unit:
        for time, x, overruled in zip(run.time, run.x, run.overruled, strict=True):
            unit.set([*x, 3])
            unit.fmu.doStep(time, 0.2)
            assert unit.fmu.getBoolean([unit.references["overruled"]]) == [overruled]


def test_a_master_can_step_back_and_reset(example):
    with running(example("cruise")) as unit:

        def second_input():
            unit.set([25, 26])
            unit.fmu.doStep(0, 0.02)
            unit.fmu.doStep(0.02, 0.02)
            return unit.get()

        saved = unit.fmu.getFMUstate()
        first = second_input()
        unit.fmu.setFMUstate(saved)
        assert second_input() == first
        unit.fmu.freeFMUstate(saved)
        unit.fmu.reset()
        unit.initialise(0)
        assert second_input() == first
        for wrong in [lambda: unit.fmu.setReal(unit.written, [0]), lambda: unit.fmu.doStep(0.04, np.nan)]:
            with pytest.raises(FMICallException):
                wrong()


def test_a_failed_start_is_not_tried_again_where_states_are_hidden(example):
    with running(example("positioner")) as unit:
        for k, angle in enumerate([1.2, 0.5, 0.5]):
            unit.set([angle, 0.5])
            unit.fmu.doStep(0.005 * k, 0.005)
            assert unit.get()[1] == ctlc.Status.OUTSIDE


def test_its_sources_compile_against_the_standards_headers(any_controller, script, answers, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.warns(ctlc.ModelWarning, match="no binary"):
        folder = Path(fmpy.extract(any_controller.emit("fmu")[0], "unit"))
    library = folder / "binaries" / fmpy.platform / (any_controller.name + fmpy.sharedLibraryExtension)
    library.parent.mkdir(parents=True)
    strict = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
    standard = ["-DFMI2_FUNCTION_PREFIX=", "-I", Path(fmpy.__file__).with_name("c-code")]
    for flags in [[], standard]:
        sources = (folder / "sources").glob("*.c")
        subprocess.run(["cc", *strict, *flags, "-shared", "-fPIC", *sources, "-o", library], check=True)
    with running(any_controller, folder=folder) as unit:
        unit.set(script[0])
        assert unit.get() == answers[0]


@pytest.mark.parametrize("state", ["θ", "z[2]"])
def test_odd_names_stay_names(state):
    own = state.removesuffix("[2]")
    source = f"""plant {{ state {state} in [-1, 1]; input status in [-3, 3]; init {own} in [-0.1, 0.1]
        {own}' = -{own} + {"status" if own == state else "[status, 2*status]"} }}
        spec {{ always {own} <= 0.9 }}
        params {{ tau = 0.1 }}"""
    (path,) = ctlc.build(source=source, name='REAL <a&b>"').emit("fmu")
    assert validate_fmu(str(path)) == []
    description = fmpy.read_model_description(path)
    assert [variable.name for variable in description.modelVariables][-3:] == [state, "status", "status_"]
    assert '<a&b>"' in description.description
    assert not fmpy.simulate_fmu(str(path), stop_time=1)["status_"].any()


@pytest.mark.skipif(not (shutil.which("x86_64-w64-mingw32-gcc") or os.getenv("CI")), reason="no MinGW")
def test_a_cross_compiler_gives_a_binary_for_windows(example, monkeypatch):
    monkeypatch.setenv("CC", "x86_64-w64-mingw32-gcc")
    with zipfile.ZipFile(example("cruise").emit("fmu")[0]) as archive:
        library = archive.extract("binaries/win64/cruise.dll")
    assert "] fmi2DoStep" in subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", library], text=True)
