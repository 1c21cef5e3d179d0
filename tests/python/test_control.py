"""To and from python-control."""

import control
import numpy as np
import pytest

import ctlc

MOTOR = control.ss(
    [[-10, 1], [-0.02, -2]],
    [[0, -1], [2, 0]],
    [[2, 0]],
    0,
    inputs=["volts", "load"],
    outputs=["speed"],
    name="motor",
)
RANGES = {
    "states": {"speed": (-2, 2), "x[1]": (-20, 20)},
    "inputs": (-24, 24),
    "disturbances": {"load": (-0.02, 0.02)},
}
SPEC = """
spec { signal wanted in [-1, 1]; speed'' = -4*(speed - wanted) - 4*speed' }
params { epsilon = 0.05; tau = 0.01 }
"""


@pytest.fixture(scope="module")
def motor():
    return ctlc.build(source=ctlc.plant(MOTOR, init=(-0.01, 0.01), noise=1e-4, **RANGES) + SPEC)


def test_a_system_answers_as_the_runner_does(any_controller, script, answers):
    system = any_controller.to_control()
    assert system.input_labels == [*any_controller.measured, *any_controller.signals]
    assert system.output_labels[: len(any_controller.inputs) + 1] == [*any_controller.inputs, "status"]
    state = np.zeros(system.nstates)
    for sample, expected in zip(script, answers, strict=True):
        # A solver of algebraic loops asks with other inputs first.
        system.output(0, state, np.zeros(len(sample)))
        assert system.output(0, state, sample).tolist()[: len(expected)] == expected
        state = system.dynamics(0, state, sample)


def test_a_state_that_no_runner_could_hold_is_refused(any_controller, script):
    system = any_controller.to_control()
    with pytest.raises(ValueError, match="zeros"):
        system.output(0, np.full(system.nstates, 1e15), script[0])


def test_a_state_space_goes_in_and_its_closed_loop_keeps_the_promise(motor):
    assert (motor.guarantee, motor.measured) == ("proved", ("speed",))
    loop = control.interconnect(
        [control.c2d(MOTOR, motor.tau, name="motor"), motor.to_control()],
        inplist=["wanted", "load"],
        outlist=["speed", "status"],
    )
    time = motor.tau * np.arange(600)
    speed, status = control.input_output_response(loop, time, [1, 0.02]).outputs
    assert not status.any()
    assert abs(speed - (1 - (1 + 2 * time) * np.exp(-2 * time))).max() <= 0.05


def test_the_linear_part_gives_the_changes_of_the_runner(motor):
    linear, runners = motor.to_statespace(), [motor.runner(), motor.runner()]
    changes = 1e-5 * np.random.default_rng(1).uniform(-1, 1, (2, 30))
    for runner in runners:
        runner.start(0, 0)
    moved = [runners[0].step(x, r).u - runners[1].step(0, 0).u for x, r in changes.T]
    np.testing.assert_allclose(control.forced_response(linear, inputs=changes).outputs.T, moved, atol=1e-12)


def test_a_table_has_no_linear_part(example):
    with pytest.raises(ValueError, match="to_control"):
        example("thermostat").to_statespace()


def test_a_plant_reads_as_one_would_write_it():
    system = control.ss([[1, 0.1], [0, 0.5]], [[0], [-1e-5]], [[1, 0], [1, -1]], 0, 0.1, states=["in", "v.1"])
    assert ctlc.plant(system, states=[(-1, 1), (0, 2.5)], inputs=(-3, 3), noise={"y[0]": 0.01}) == (
        "plant {\n"
        "  state in_ in [-1, 1] noise 0.01\n"
        "  state v_1 in [0, 2.5] hidden\n"
        "  sensor y1 = in_ - v_1\n"
        "  input u0 in [-3, 3]\n"
        "\n"
        "  # One step takes 0.1: give that as tau.\n"
        "  next in_ = in_ + 0.1*v_1\n"
        "  next v_1 = 0.5*v_1 - 1e-05*u0\n"
        "}\n"
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_plant_in_other_coordinates_moves_as_the_system_does(seed):
    random = np.random.default_rng(seed)
    a, b, c = (
        0.3 * random.normal(size=(3, 3)) - np.eye(3),
        random.normal(size=(3, 1)),
        random.normal(size=(1, 3)),
    )
    system = control.ss(a, b, c, 0)
    states = dict.fromkeys(["x[2]", "y[0]", "x[0]"], (-1e3, 1e3))
    text = ctlc.plant(system, states=states, inputs=(-1e3, 1e3), init=(-1, 1), measure_states=True)
    controller = ctlc.build(source=text + "spec { always y0 <= 900 }\nparams { tau = 0.1 }", method="affine")
    x = 0.1 * random.uniform(-1, 1, 3)
    run = controller.simulate([x[2], (c @ x).item(), x[0]], steps=20)
    expected = control.forced_response(control.c2d(system, 0.1), run.time, run["u0"], x).outputs
    np.testing.assert_allclose(run["y0"], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("system", "options", "error", "words"),
    [
        (control.tf(1, [1, 1]), {}, TypeError, "control.ss"),
        (control.ss(-1, 1, 1, 1), {}, ValueError, "D is not zero"),
        (control.ss(-1, 1, 2, 0, inputs="a", outputs="a"), {}, ValueError, "distinct"),
        (MOTOR, {"states": {"speed": (0, 1), "x[0]": (0, 1)}}, ValueError, "do not determine"),
        (MOTOR, {"states": {"speed": (0, 1)}}, ValueError, "needs 2 of"),
        (MOTOR, {"inputs": (1, 0)}, ValueError, "finite"),
        (MOTOR, {"disturbances": {"wind": (0, 1)}}, ValueError, "load"),
        (MOTOR, {"noise": {"x[1]": 0.1}}, ValueError, "measured"),
    ],
)
def test_a_system_that_is_no_plant_says_why(system, options, error, words):
    with pytest.raises(error, match=words):
        ctlc.plant(system, **{"states": (-1, 1), "inputs": (-1, 1), **options})


def test_a_shield_has_an_output_for_overruling(example):
    run = example("fence").simulate([0, 0], signals={"stick": 3}, steps=40, upset="none")
    system = example("fence").to_control()
    assert system.output_labels == ["push", "status", "overruled"]
    outputs = control.input_output_response(system, run.time, np.c_[run.x, run.r].T).outputs
    np.testing.assert_array_equal(outputs, [run["push"], run.status, run.overruled])
    assert example("fence").to_control(status=False).output_labels == ["push"]
