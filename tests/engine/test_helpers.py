"""The threads that help `for_each`."""

import multiprocessing
import threading
import time
import weakref

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui._base import helpers, threads


def helpers_used(count=3):
    """The other threads of a `for_each` in which all work at once."""
    barrier = threading.Barrier(count, timeout=20)
    threads.limit_threads(count)
    used = threads.mapped(lambda _: (barrier.wait(), threading.current_thread())[1], range(count))
    return set(used) - {threading.current_thread()}


def test_helpers_serve_again_but_only_the_thread_that_started_them(monkeypatch):
    monkeypatch.setattr(helpers, "_PATIENCE", 5)
    own, others = helpers_used(), set()
    assert helpers_used() == own and len(own) == 2
    thread = threading.Thread(target=lambda: others.update(helpers_used()))
    thread.start()
    thread.join()
    assert len(others - own) == 2


def test_idle_helpers_end_and_no_job_is_lost_as_they_do(monkeypatch, rng):
    monkeypatch.setattr(helpers, "_PATIENCE", 1e-4)
    used = set()
    for pause in rng.uniform(0, 5e-4, 300):
        used |= helpers_used()
        time.sleep(pause)
    for helper in used:
        helper.join(10)
    assert not any(helper.is_alive() for helper in used)


def test_an_idle_helper_holds_nothing_of_its_job():
    threads.limit_threads(2)
    pixels = np.zeros(3)
    kept = weakref.ref(pixels)
    threads.for_each(range(2), pixels.fill)
    del pixels
    assert kept() is None


def test_a_helpers_fault_reaches_the_caller_once_all_have_ended():
    ended = []

    def job():
        ended.append(time.sleep(0.02))
        raise KeyError

    with pytest.raises(KeyError), helpers.helped(job, 3):
        pass
    assert len(ended) == 3


@pytest.mark.only_on("linux")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_gets_helpers_of_its_own():
    helpers_used()
    child = multiprocessing.get_context("fork").Process(target=helpers_used, daemon=True)
    child.start()
    child.join(30)
    assert child.exitcode == 0


@pytest.mark.parametrize("place", [0, 1_100_000, -1])
@pytest.mark.parametrize("value", [np.nan, -np.inf, 2e9])
def test_a_bad_value_is_found_whichever_thread_looks_at_it(place, value):
    pixels = np.zeros((1500, 1500), "f4")
    pixels.flat[place] = value
    with pytest.raises(ValueError, match="finite"):
        dg.denoise(pixels, "bilateral", radius=1, sigma_space=1, sigma_range=9)
