"""Tells the time that the harness has been awake from the time that it was suspended."""

from time import perf_counter, process_time, time

_PAUSE_SECONDS = 0.5  # far above the wait between two looks at a worker


class AwakeClock:
    """A stopwatch that is read many times a second, so that a long gap means a pause."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.slept = False
        """The wall clock ran while the monotonic one stood still, as on a sleeping machine."""
        self.stalled = False
        """This process did not run for a while. It was stopped, or the machine is very busy."""
        self._steady, self._wall, self._cpu = perf_counter(), time(), process_time()

    def tick(self) -> None:
        steady, wall, cpu = perf_counter(), time(), process_time()
        passed = steady - self._steady
        self.slept |= wall - self._wall - passed > _PAUSE_SECONDS
        # A gap in which another of our threads computed is only a wait for the interpreter's lock.
        if passed - (cpu - self._cpu) > _PAUSE_SECONDS:
            self.stalled = True
        else:
            self.seconds += passed
        self._steady, self._wall, self._cpu = steady, wall, cpu
