import time

import pytest

import dlnr
from dlnr.r.session import in_background

pytestmark = pytest.mark.r


def test_a_task_in_the_background_gives_its_result(dendrite):
    x = dendrite[:40]
    with in_background(lambda: dlnr.r.k_function(x, [0, 30]).values) as future:
        assert future.result() == pytest.approx(dlnr.k_function(x, [0, 30]).values)


def test_ctrl_c_in_the_foreground_stops_the_task_and_leaves_r_usable(dendrite):
    def endless():
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            dlnr.r.k_function(dendrite)

    dlnr.r.k_function(dendrite[:9])
    with pytest.raises(KeyboardInterrupt), in_background(endless) as future:
        raise KeyboardInterrupt
    assert isinstance(future.exception(), KeyboardInterrupt)
    assert dlnr.r.k_function(dendrite[:40]).values[-1] > 0
