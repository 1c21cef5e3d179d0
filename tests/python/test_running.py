"""The runner and the simulation."""

import ctypes
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ctlc
from ctlc import Status


def test_the_runner_answers_as_the_generated_c_does(any_controller, script):
    name, split = any_controller.name, len(any_controller.measured)
    any_controller.emit("c")
    subprocess.run(["cc", "-ffp-contract=off", "-shared", "-fPIC", f"{name}.c", "-o", "c.so"], check=True)
    library, memory = ctypes.CDLL(str(Path("c.so").absolute())), (ctypes.c_double * 1000)()

    def call(function, *vectors):
        arrays = [np.ctypeslib.as_ctypes(np.asarray(own, dtype=float)) for own in vectors if len(own)]
        return getattr(library, f"{name}_{function}")(memory, *arrays)

    runner, seen = any_controller.runner(), set()
    first = script[0][:split], script[0][split:]
    assert runner.start(*first) == call("start", *first) == Status.OK
    for sample in script:
        x, r, in_c = sample[:split], sample[split:], np.full(len(any_controller.inputs), np.nan)
        status, u = runner.step(x, r)
        assert status == call("step", x, r, in_c)
        assert np.isnan(in_c).all() if u is None else (u == in_c).all()
        seen.add(status)
    assert Status.OK in seen
    assert seen & {Status.OUTSIDE, Status.DONE}


def test_the_runner_keeps_its_promise_on_a_plant_of_scipys(example):
    runner, speed, curve = example("cruise").runner(), 20.0, 20.0
    assert runner.start(speed, 30) is Status.OK
    for _ in range(1000):
        status, (force,) = runner.step({"speed": speed}, {"wanted": 30})
        assert status is Status.OK

        def field(_, v, force=force):
            return (force - 150 - 0.4 * v**2) / 1500 - 9.81 * np.sin(0.04)

        speed = solve_ivp(field, (0, 0.02), [speed]).y[0, -1]
        curve = 30 + (curve - 30) * np.exp(-0.1 * 0.02)
        assert abs(speed - curve) <= 0.5
    assert speed > 28
    assert runner.step(39, 30) == (Status.OUTSIDE, None)
    assert runner.recover(39, 30) == [-5000]


def test_the_runner_names_what_it_needs(example):
    runner = example("cruise").runner()
    with pytest.raises(ValueError, match=r"r needs one number for each of \['wanted'\]"):
        runner.step([20])
    with pytest.raises(ValueError, match="keys"):
        runner.start({"sped": 20}, [20])
    with pytest.raises(ValueError, match="no numbers"):
        example("nonlinear").runner().start([0, 0, 0], [1])


def test_a_simulation_obeys_the_plants_equations(example):
    run = example("positioner").simulate([0.2, 0], signals={"target": 0.8}, steps=400, upset="none")
    assert (run.x.shape, run.u.shape, run.r.shape, run.spec.shape) == ((401, 2), (401, 1), (401, 1), (401, 1))
    assert run.time[-1] == pytest.approx(2)
    # The torque acts a period after it is written.
    decay = np.exp(-0.5 * 0.005)
    np.testing.assert_allclose(
        run["rate"][2:], decay * run["rate"][1:-1] + 2 * (1 - decay) * run["torque"][:-2], atol=1e-9
    )
    assert run.holds
    assert abs(run["angle"] - run["spec_angle"]).max() == pytest.approx(run.report["worst_error"][0])
    assert list(dict(run)) == ["time", "spec_angle", "angle", "rate", "target", "torque"]


def test_every_form_of_a_signal_gives_the_same_run(example):
    times = 0.02 * np.arange(51)
    values = 25 + np.sin(times)
    np.savetxt("drive.csv", np.c_[times, values], delimiter=",")
    for course in ["25 + sin(t)", lambda t: 25 + np.sin(t), values, (times, values), Path("drive.csv")]:
        run = example("cruise").simulate(25, signals={"wanted": course}, steps=50)
        np.testing.assert_allclose(run["wanted"], values)
    assert len(example("cruise").simulate(25, signals={"wanted": values}).time) == 51


def test_each_start_has_a_run_and_a_task_ends_with_no_input(example):
    starts = [[0.6, 0.6, 0], [0.6, 0.8, 0]]
    simulation = example("vehicle").simulate(np.array(starts))
    assert [run.x[0].tolist() for run in simulation.runs] == starts
    assert simulation.status[-1] == Status.DONE
    assert np.isnan(simulation.u[-1]).all()
    assert np.isfinite(simulation.u[:-1]).all()


def test_a_notebook_is_given_the_plot(example):
    simulation = example("positioner").simulate(steps=100)
    words = "".join(ElementTree.fromstring(simulation._repr_svg_()).itertext())
    assert "torque" in words
    simulation.plot("run.svg", plane=["rate", "angle"])
    assert Path("run.svg").read_text() != simulation.svg()
    with pytest.raises(ValueError, match="angle, rate"):
        simulation.svg(["angle", "speed"])


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"start": [11]}, ctlc.GuaranteeError, "outside the controller's domain"),
        ({"start": [20, 20]}, ValueError, "speed"),
        ({"start": [np.nan]}, ValueError, "finite"),
        ({"signals": {"wanted": 50}}, ctlc.UsageError, "rules out"),
        ({"signals": {"wanted": []}}, ValueError, "each sample"),
        ({"signals": {"wanted": ([1, 0], [20, 20])}}, ValueError, "go back"),
        ({"signals": {"wanted": np.cos}}, ValueError, "give steps"),
        ({"signals": {"wonted": 20}}, ValueError, "wanted"),
        ({"steps": -1}, ValueError, "from 0"),
        ({"upset": "mild"}, ValueError, "'worst'"),
    ],
)
def test_a_wrong_simulation_says_why(example, options, error, words):
    with pytest.raises(error, match=words):
        example("cruise").simulate(**options)


def test_explain_says_why_it_cannot_start(example):
    assert example("cruise").explain([11]).startswith("The controller cannot start from speed = 11")


def test_a_shield_says_when_it_overrules(example):
    shield = example("fence")
    run = shield.simulate([0, 0], signals={"stick": 1.2345}, steps=60, upset="none")
    assert (run.overruled == (run["push"] != 1.2345)).all()
    assert 0 < run.overruled.sum() < 60
    runner = shield.runner()
    runner.start(run.x[0], run.r[0])
    for x, r, overruled in zip(run.x, run.r, run.overruled, strict=True):
        runner.step(x, r)
        assert runner.overruled == overruled
