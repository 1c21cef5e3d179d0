"""Long work leaves the interpreter free, and stops on Ctrl-C."""

import _thread
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import ctlc

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="threads are counted through /proc")

# Left alone, each would outlast the deadline, which only a failing test waits for.
DEADLINE = 30
LONG_JOBS = {
    "tracking": lambda root, _: ctlc.build(root / "examples/furnace.ctl", threads=1, output="."),
    "simulation": lambda _, example: example("positioner").simulate(steps=1_000_000, upset="worst"),
    "verification": lambda _, example: example("positioner").verify(runs=10_000_000),
}


def workers():
    names = []
    for path in Path("/proc/self/task").glob("*/comm"):
        try:
            names.append(path.read_text())
        except OSError:
            continue
    return names.count("ctlc\n")


def wait_until(condition):
    end = time.monotonic() + DEADLINE
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.01)


@pytest.fixture
def interruptible():
    """A job that a shell starts in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("job", LONG_JOBS)
def test_ctrl_c_stops_the_work_and_leaves_the_module_usable(job, root, example):
    example("positioner")
    wait_until(lambda: workers() == 0)

    def interrupt():
        # This thread can run only if the lock is released.
        wait_until(workers)
        time.sleep(0.5)
        _thread.interrupt_main()

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        LONG_JOBS[job](root, example)
    wait_until(lambda: workers() == 0)
    assert list(Path().iterdir()) == []
    assert ctlc.build(root / "examples/cruise.ctl").guarantee == "proved"


def test_ctrl_c_ends_the_command():
    os.mkfifo("model.ctl")
    arguments = [sys.executable, "-m", "ctlc", "build", "model.ctl"]
    # A shell starts a job in the background with the signal ignored.
    child = subprocess.Popen(arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    # Opening the pipe waits until the command reads it.
    with child, Path("model.ctl").open("w"):
        child.send_signal(signal.SIGINT)
        assert child.wait(DEADLINE) == -signal.SIGINT
