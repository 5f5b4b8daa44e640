import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from assessments.viewing.turns import Turns


def test_no_more_than_the_limit_work_at_once_and_a_failure_frees_its_turn():
    turns, inside, seen = Turns(2, patience=600), set(), []

    def work(number):
        with pytest.raises(KeyError), turns.take():
            inside.add(number)
            time.sleep(0.01)
            seen.append(len(inside))
            inside.remove(number)
            raise KeyError

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(24)))
    assert len(seen) == 24
    assert max(seen) <= 2


def test_a_stuck_thread_does_not_stop_the_rest():
    turns, passed = Turns(1, patience=0.01), threading.Event()

    def work():
        with turns.take():
            passed.set()

    with turns.take():
        threading.Thread(target=work, daemon=True).start()
        assert passed.wait(60)
