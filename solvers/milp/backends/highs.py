"""Running HiGHS so that it shares nothing with the rest of the process."""

from concurrent.futures import Future
from threading import Thread

import highspy


def known_fault() -> str | None:
    """Why the installed HiGHS cannot be believed, if it cannot."""
    # https://github.com/ERGO-Code/HiGHS/issues/3043 and /3094
    if (highspy.HIGHS_VERSION_MAJOR, highspy.HIGHS_VERSION_MINOR) == (1, 14):
        return "HiGHS 1.14 can call a wrong answer optimal; run pip install --upgrade highspy"
    return None


def exact_and_silent(threads: int) -> highspy.Highs:
    """A HiGHS that prints nothing and allows no gap."""
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": threads, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    return highs


def run(highs: highspy.Highs) -> None:
    """Solve in a new thread.

    HiGHS keeps a pool of workers for each thread that calls it, and then refuses any other size.
    A new thread neither meets the caller's pool nor leaves one behind.
    """
    outcome: Future[None] = Future()

    def work() -> None:
        try:
            highs.run()
            highspy.Highs.resetGlobalScheduler(True)  # Despite its name, only this thread's pool.
            outcome.set_result(None)
        except BaseException as error:
            outcome.set_exception(error)

    thread = Thread(target=work)
    try:
        thread.start()
        outcome.result()
    except BaseException:  # Ctrl-C above all, which must not leave HiGHS running.
        highs.cancelSolve()
        raise
    thread.join()
