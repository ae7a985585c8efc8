import threading
import time
from concurrent.futures import CancelledError
from contextlib import suppress

import pytest

import dlnr
from dlnr.r.session import in_background

pytestmark = pytest.mark.r


def test_a_task_in_the_background_can_use_the_result_of_an_earlier_one(dendrite):
    x = dendrite[:40]
    with in_background() as later:
        first = later(lambda: dlnr.r.k_function(x, [0, 30]))
        second = later(lambda: first().values)
        assert second() == pytest.approx(dlnr.k_function(x, [0, 30]).values)


def test_ctrl_c_in_the_foreground_stops_the_tasks_and_leaves_r_usable(dendrite):
    started = threading.Event()

    def endless():
        started.set()
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            dlnr.r.k_function(dendrite)

    dlnr.r.k_function(dendrite[:9])
    with suppress(KeyboardInterrupt), in_background() as later:
        running, waiting = later(endless), later(endless)
        started.wait()
        raise KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt):
        running()
    with pytest.raises(CancelledError):
        waiting()
    assert dlnr.r.k_function(dendrite[:40]).values[-1] > 0


def test_r_in_the_background_does_not_call_into_python(monkeypatch):
    calls = []
    dlnr.r.call("sum", 1)
    monkeypatch.setattr("rpy2.rinterface_lib.callbacks.processevents", lambda: calls.append(1))

    def count_calls():
        calls.clear()
        dlnr.r.call("Reduce", "+", list(range(20_000)))
        return len(calls)

    with in_background() as later:
        assert later(count_calls)() == 0
    assert count_calls() > 0
