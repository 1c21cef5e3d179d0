"""The tests run against the installed wheel. `.ci/python` builds it and runs them."""

import functools
import warnings
from pathlib import Path

import pytest

import ctlc

ROOT = Path(__file__).parents[2]
# A plain law, an observer and a schedule; a tracker, a curve on board, games, a formula and a shield.
AFFINE = ["cruise", "positioner", "pendulum_arm"]
TABLES = ["nonlinear", "thermostat", "courier", "vehicle", "crossing", "fence"]


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def example():
    """Builds `examples/NAME.ctl`, once for each set of options."""

    @functools.cache
    def build(name, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ctlc.ModelWarning)
            return ctlc.build(ROOT / "examples" / f"{name}.ctl", **options)

    return build


@pytest.fixture(params=AFFINE + TABLES)
def any_controller(request, example):
    return example(request.param)


@pytest.fixture
def script(any_controller):
    """Measurements and signals from a closed loop, with a departure and a NaN near the end."""
    run = any_controller.simulate(steps=60, upset="none")
    samples = [
        [run[name][k] for name in any_controller.measured + any_controller.signals]
        for k in range(len(run.time))
    ]
    first, last = samples[0], samples[-1]
    return [*samples, first, first, [1e3, *last[1:]], [float("nan"), *last[1:]], last, first]


@pytest.fixture
def answers(any_controller, script):
    """The inputs and the status that a block in a simulator should give for each sample of the script."""
    runner, split = any_controller.runner(), len(any_controller.measured)
    runner.start(script[0][:split], script[0][split:])
    answers, held = [], None
    for sample in script:
        status, u = runner.step(sample[:split], sample[split:])
        if status == ctlc.Status.OUTSIDE:
            u = runner.recover(sample[:split], sample[split:])
        held = held if u is None else u
        answers.append([*held, status])
    return answers
