"""Commands for a person at the prompt: `from adcs import repl`, then `repl.help()`. No flight code imports this.

Importing it takes the board over: the watchdog is fed until the next reset, soft or hard.
"""

from time import sleep_ms, ticks_diff, ticks_ms

from adcs import Any, boot
from adcs.bench import prompt
from adcs.bench.manual import Manual
from adcs.core.flight import Flight
from adcs.devices import COILS, SENSORS, WHEELS
from adcs.fdir.resets import in_maintenance
from adcs.heap import CompactImports
from adcs.modes import MODES
from adcs.params.checks import number

_LONGEST_PULSE_MS = 10000
_HELP = """status()                    mode, faults, and the parameters that differ from their defaults
read("magnetometer")        or gyro, sun_sensor, light_sensors, nadir_sensor, star_tracker, wheel_x
pulse("coil_x", 500)        on for so many ms; negative reverses it
spin("wheel_x", 1000)       hold so many rpm
self_test()                 try every enabled part, and check each coil's polarity
log_magnetometer(300, 200)  print so many samples, so many ms apart, for `adcs calibrate mag`
get_parameter("period_ms")
set_parameter("period_ms", 500)
save_parameters()
set_mode("safe")            or idle, nominal, imaging, auto; flown from the next fly()
fly()                       until Ctrl-C, or for so many seconds"""


def _take_over() -> Flight:
    import board

    prompt.feed_watchdog()
    if not boot.flight:  # mpremote's soft reset does not run main.py
        with CompactImports():
            boot.flight = Flight(board)
    flight = boot.flight
    if flight.record.in_boot_loop():  # Power cycles at the bench are no reason to set the saved parameters aside.
        flight.params.load()
        flight.status.deployed_parameters = False
    flight.record.clear_reset_count(flight.record.idle)
    return flight


_flight = _take_over()
_params = _flight.params
_parts = Manual(_flight.hardware, _params)
get_parameter, set_parameter, save_parameters = _params.get, _params.set, _params.save


def help() -> None:
    print(_HELP)


def status() -> None:
    health, clock = _flight.status, _flight.clock
    _show("mode", "%s (commanded: %s)" % (health.mode, _flight.goals.mode))
    _show("limit", health.limit if health.cycle_us or clock.uptime_s else "unknown: it has not flown since the reset")
    _show("time", "%d s since 1970" % clock.unix_s if clock.valid else "not set")
    _show("lost devices", " ".join(sorted(health.lost)) or "none")
    _show("reversed devices", " ".join(sorted(health.reversed)) or "none")
    _show("exceptions", "%d, last %r" % (health.exceptions, health.last_exception) if health.exceptions else 0)
    _show("overruns", health.overruns)
    _show("watchdog", "not armed: maintenance" if in_maintenance() else "armed")
    state = _flight.autopilot and _flight.autopilot.state
    if state and state.rate_known:
        _show("rate_deg_s", " ".join("%.3f" % (57.29578 * rate) for rate in state.rate_rad_s))
    if state and state.attitude_known:
        _show("attitude", "%.5f %.5f %.5f %.5f" % state.attitude)
    for name, value in sorted(_params.changed().items()):
        _show(name, value)


def read(device: str) -> Any:
    return _parts.read(_one_of(SENSORS + WHEELS, device))


def pulse(coil: str, duration_ms: int = 500) -> None:
    axis = COILS.index(_one_of(COILS, coil))
    duration_ms = number("duration_ms", duration_ms, int, -_LONGEST_PULSE_MS, _LONGEST_PULSE_MS)
    if duration_ms:
        _parts.pulse(axis, 1 if duration_ms > 0 else -1, abs(duration_ms))


def spin(wheel: str, rpm: float) -> None:
    _parts.spin(_one_of(WHEELS, wheel), number("rpm", rpm, float, -_params.wheel_max_rpm, _params.wheel_max_rpm))


def self_test() -> bool:
    from adcs.bench.self_test import results

    all_passed = True
    for device, passed, seen in results(_parts):
        print("%s  %-13s %s" % ("pass" if passed else "FAIL", device, seen))
        all_passed = all_passed and passed
    return all_passed


def log_magnetometer(samples: int = 300, interval_ms: int = 200) -> None:
    """Uncalibrated, so that a new fit replaces the old one and does not build on it."""
    samples = number("samples", samples, int, 1, 1000000)
    interval_ms = number("interval_ms", interval_ms, int, 0, 60000)
    print("time_s,mag_x_uT,mag_y_uT,mag_z_uT")
    began_ms = ticks_ms()
    for _ in range(samples):
        print("%.3f,%.3f,%.3f,%.3f" % ((ticks_diff(ticks_ms(), began_ms) / 1000,) + _parts.uncalibrated_uT()))
        sleep_ms(interval_ms)


def set_mode(mode: str) -> None:
    """As the telecommand does, and like it, idle outlasts a reset."""
    if not hasattr(_flight, "dispatch"):
        raise OSError("the command handler did not load; see status()")
    _flight.dispatch("set_mode", {"mode": _one_of(tuple(MODES) + ("auto",), mode), "timeout_s": 0})


def fly(seconds: float | None = None) -> None:
    duration_ms = None if seconds is None else 1000 * number("seconds", seconds, float, 0, 86400)
    # The spacecraft and its wheels may have been moved: filters start afresh, and the pause is no cycle.
    _flight.drop_autopilot()
    for device in _flight.devices.values():
        device.release()
    _flight.sense()
    if _flight.detumbler.field:
        _flight.detumbler.field.restart()
    try:
        _flight.watchdog = prompt.feed_watchdog()
        prompt.timer.stop()  # Only a completed cycle feeds it now.
        if duration_ms is None:
            boot.fly(_flight)
        else:
            _flight.scheduler.restart()
            began_ms = ticks_ms()
            while ticks_diff(ticks_ms(), began_ms) < duration_ms:
                _flight.cycle()
    except KeyboardInterrupt:
        print("Stopped, with the coils off.")
    finally:
        _flight.scheduler.stop()
        prompt.feed_watchdog()


def _one_of(names: tuple[str, ...], name: str) -> str:
    if name not in names:
        raise ValueError("expected one of " + ", ".join(names))
    return name


def _show(name: str, value: object) -> None:
    print("%-24s %s" % (name, value))
