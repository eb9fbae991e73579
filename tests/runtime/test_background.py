import threading

from polehop_runtime.background import Background


def test_a_stuck_disk_is_waited_for_once_and_loses_nothing_when_it_comes_back():
    background, unstuck, done = Background(), threading.Event(), []
    background.do(lambda: done.append("stored"), wait_s=20)
    assert done == ["stored"]
    background.do(lambda: unstuck.wait(20), wait_s=0.01)
    background.do(lambda: done.append("later"), wait_s=60)
    assert done == ["stored"]
    unstuck.set()
    background.close(20)
    assert done == ["stored", "later"]
