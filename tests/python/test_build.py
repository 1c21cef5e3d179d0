"""Building, saving and emitting, held to what the command does."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ctlc

LAG = """
const k = [1, 2]
plant { state x in [-1, 1]; input u in [-3, 3]; init x in [-0.5, 0.5]; x' = -k[1]*x + u }
spec { x' = -k[2]*x }
params { epsilon = 0.2; tau = 0.05 }
"""


def command(*arguments):
    program = Path(sys.executable).with_name("ctlc")
    return subprocess.run([program, *arguments], capture_output=True, text=True, check=False)


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("method", ["affine", "integrated", "feedback"])
def test_the_report_and_the_files_are_the_commands(method):
    Path("lag.ctl").write_text(LAG)
    options = ["--method", method, "--real", "float", "-D", "k=[1, 1.5]", "--emit", "c,rust,fmu"]
    printed = json.loads(command("build", "lag.ctl", "-o", "out", "--json", *options).stdout)
    written = files("out")
    Path("out").rename("earlier")

    same = {"method": method, "real": "float", "define": {"k": np.array([1, 1.5])}}
    assert ctlc.build("lag.ctl", output="out", emit="c,rust,fmu", threads=1, **same).report == printed
    assert files("out") == written

    controller = ctlc.build(source=LAG, name="lag", **same)
    assert (controller.guarantee, controller.method) == ("proved", method)
    assert controller.report == {**printed, "files": []}
    assert controller.emit(["c", "rust", "fmu"], "later")[0] == Path("later/lag.h")
    assert controller.save("later") == Path("later/lag.ctrl")
    assert files("later") == written


def test_a_build_writes_nothing_unless_it_is_asked():
    controller = ctlc.build(source=LAG, timings=True)
    assert files(".") == {}
    assert controller.report["timings"]["seconds"]["total"] > 0
    assert str(controller).startswith("Guarantee   proved")


def test_a_controller_survives_a_file_and_a_pickle(example):
    built = example("positioner")
    expected = built.simulate(steps=20).u
    for again in [ctlc.load(built.save("kept.ctrl")), pickle.loads(pickle.dumps(built))]:
        assert (again.states, again.measured) == (("angle", "rate"), ("angle",))
        assert (again.signals, again.inputs, again.tau) == (("target",), ("torque",), 0.005)
        np.testing.assert_array_equal(again.simulate(steps=20).u, expected)
    assert ctlc.load("kept.ctrl").verify(runs=2)["certificate"] == "checked"


def test_a_mistake_is_an_exception_with_its_place():
    wrong = LAG.replace("+ u", "+ uu")
    with pytest.raises(ctlc.ModelError, match=r"model\.ctl:3:87") as caught:
        ctlc.build(source=wrong)
    error = caught.value.diagnostics[0]
    assert (error.code, error.line, error.column, error.end_column) == ("unknown-name", 3, 87, 89)
    assert ctlc.check(source=wrong) == caught.value.diagnostics
    assert pickle.loads(pickle.dumps(caught.value)).diagnostics == caught.value.diagnostics
    assert ctlc.check(source=LAG) == []


def test_what_cannot_be_proved_is_refused_or_marked(root):
    path, define = root / "examples/linear1.ctl", {"theta_p": 0.011}
    with pytest.raises(ctlc.GuaranteeError) as caught:
        ctlc.build(path, define=define)
    assert caught.value.report["guarantee"] == "unproved"
    with pytest.warns(ctlc.ModelWarning) as issued:
        controller = ctlc.build(path, define=define, allow_unproved=True)
    assert controller.guarantee == "unproved"
    assert "partial-coverage" in [own.code for own in controller.diagnostics]
    assert {own.filename for own in issued} == {__file__}


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"path": "lag.ctl"}, TypeError, "not both"),
        ({"method": "lqr"}, ValueError, "'affine'"),
        ({"real": "half"}, ValueError, "'float'"),
        ({"emit": "java"}, ValueError, "'fmu'"),
        ({"threads": 0}, ValueError, "from 1"),
        ({"memory": float("nan")}, ValueError, "gigabytes"),
        ({"define": {"tau": float("inf")}}, ValueError, "finite"),
        ({"define": {"taw": 1}}, ctlc.ModelError, "did you mean `tau`"),
        ({"emit": "scs"}, ctlc.ModelError, "no memory"),
        ({"memory": 1e-9, "method": "classical"}, ctlc.ModelError, "memory"),
    ],
)
def test_a_wrong_option_says_what_would_do(options, error, words):
    with pytest.raises(error, match=words):
        ctlc.build(source=LAG, **options)
    assert files(".") == {}


def test_files_that_ctlc_did_not_write_are_spared(example):
    Path("cruise.c").write_text("int main(void);")
    with pytest.raises(ctlc.ModelError, match="did not write it"):
        example("cruise").emit()
    with pytest.raises(ValueError, match="model's name"):
        example("cruise").save("cruise.ctl")
    with pytest.raises(ctlc.ModelError, match="not-a-controller"):
        ctlc.load("cruise.c")
    assert files(".") == {"cruise.c": b"int main(void);"}


def test_the_command_has_its_exit_statuses():
    assert command("--version").stdout == f"ctlc {ctlc.__version__}\n"
    assert command("new", "first").returncode == 0
    assert command("build", "first.ctl").returncode == 0
    assert command("build", "absent.ctl").returncode == 1
    wrong = command("build", "--json")
    assert (wrong.returncode, json.loads(wrong.stdout)["diagnostics"][0]["code"]) == (2, "usage")


def test_every_name_is_there_and_the_command_does_not_wait_for_numpy():
    assert all(callable(getattr(ctlc, name)) for name in dir(ctlc))
    program = "import sys, ctlc.__main__; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)
