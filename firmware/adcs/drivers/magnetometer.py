"""What every magnetometer driver shares. A subclass supplies `counts_per_100uT`, `start`, `read` and `ready`."""

from time import sleep_us, ticks_add, ticks_diff, ticks_us

from micropython import const

from adcs import Callable

_POLL_US = const(50)


class Magnetometer:
    kinds, noise = ("field",), "mag_noise_uT"

    def __init__(self) -> None:
        self.counts = [0, 0, 0]
        self.idle_callback: Callable[[], bool] = bool  # does a short step of other work, if there is any, and says so

    def stop(self) -> None:
        """Nothing to do for a chip that idles between measurements."""

    def ready(self) -> int:
        """Whether the measurement has finished."""
        raise NotImplementedError

    def wait(self, expected_us: int) -> None:
        """Until `ready`, for up to twice the expected time."""
        left_us, due_us = expected_us, ticks_add(ticks_us(), expected_us)
        while left_us > 0 and self.idle_callback():
            left_us = ticks_diff(due_us, ticks_us())
        if left_us > 0:
            sleep_us(left_us)
        while not self.ready():
            if ticks_diff(ticks_us(), due_us) >= expected_us:
                raise OSError("magnetometer not ready")
            sleep_us(_POLL_US)
