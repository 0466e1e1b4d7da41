"""Checks that each enabled part answers, that each wheel follows, and that each coil pushes the right way."""

from time import sleep_ms

from adcs import Iterator
from adcs.bench.manual import Manual
from adcs.devices import COILS, DEVICES, WHEELS
from adcs.devices.coils import Coil
from adcs.maths import ZERO, add_scaled, norm

# In this order, a field that drifts or turns during the test cancels.
_DIRECTIONS = (1, -1, -1, 1, -1, 1, 1, -1)
_NOISE_SIGMAS = 3  # of one sample, which is over eight of the mean
_OWN_AXIS_SHARE = 0.25  # of a coil's field; with less along its own axis, the sign there means little
_WHEEL_STEP_RPM = 100  # well above the encoder's noise, and too little to disturb a platform


def results(parts: Manual) -> "Iterator[tuple[str, bool, str]]":
    """Each enabled device, whether it passed, and what was observed."""
    for device in DEVICES:
        enabled = device + "_enabled"
        if parts.params.get(enabled):
            try:
                passed, detail = (_coil if device in COILS else _wheel if device in WHEELS else _sensor)(parts, device)
            except OSError as error:
                passed, detail = False, "no answer (%s); if it is not fitted, set %s to False" % (error, enabled)
            except ValueError as error:  # from a driver's own test
                passed, detail = False, str(error)
            yield device, passed, detail


def _sensor(parts: Manual, device: str) -> tuple[bool, str]:
    passed, detail = _reading(parts, device)
    return passed, _joined(detail, parts.built_in_test(device) if passed else "")


def _reading(parts: Manual, device: str) -> tuple[bool, str]:
    reading = parts.read(device)
    if reading is None:
        return (False, "sends no valid frame") if device == "gyro" else (True, "answers, and has nothing in view")
    detail = " ".join("%.3f" % value for value in reading)
    if device == "magnetometer":
        if not parts.params.field_min_uT <= norm(reading) <= parts.params.field_max_uT:
            return False, "%.1f uT is outside field_min_uT to field_max_uT" % norm(reading)
        detail += " uT"
    return True, detail + " deg/s" if device == "gyro" else detail


def _wheel(parts: Manual, device: str) -> tuple[bool, str]:
    before_rpm = parts.read(device)
    step_rpm = -_WHEEL_STEP_RPM if before_rpm > 0 else _WHEEL_STEP_RPM
    try:
        parts.spin(device, before_rpm + step_rpm)
        sleep_ms(1000 + int(3000 * parts.params.wheel_lag_s))
        moved_rpm = parts.read(device) - before_rpm
    finally:
        parts.spin(device, before_rpm)
    return abs(moved_rpm / step_rpm - 1) < 0.3, "changed by %+.0f rpm when asked for %+d" % (moved_rpm, step_rpm)


def _coil(parts: Manual, device: str) -> tuple[bool, str]:
    """The two of a pair are tested apart, since together a reversed one would only look weak."""
    axis = COILS.index(device)
    found = [_one_coil(parts, axis, coil) for coil in parts.coils(axis)]
    if len(found) < 2:
        return found[0] if found else (False, "the board has no port for it; set %s_enabled to False" % device)
    return found[0][0] and found[1][0], "first %s; second %s" % (found[0][1], found[1][1])


def _one_coil(parts: Manual, axis: int, coil: Coil) -> tuple[bool, str]:
    params, added_uT = parts.params, ZERO
    for direction in _DIRECTIONS:
        try:
            field_uT = parts.pulse(axis, direction, params.settle_ms, lambda: parts.read("magnetometer"), coil)
        except OSError:
            return False, "cannot be tested without the magnetometer" if coil.running else "gives no answer"
        added_uT = add_scaled(added_uT, field_uT, direction / len(_DIRECTIONS))
    own_uT, expected = added_uT[axis], params.coil_coupling_signs[axis]
    detail = _joined("adds %+.1f %+.1f %+.1f uT" % added_uT, getattr(coil.driver, "self_test", str)())
    if norm(added_uT) < _NOISE_SIGMAS * params.mag_noise_uT:
        return False, "makes no field that the magnetometer sees"
    if not expected:
        return True, detail + "; polarity not checked, as its coil_coupling_signs is 0"
    if abs(own_uT) < _OWN_AXIS_SHARE * norm(added_uT):
        return False, detail + ", little of it along its own axis: check its connector, and mag_matrix"
    if own_uT * expected < 0:
        return False, detail + ": REVERSED; swap its wires, or negate its coil_dipole_A_m2"
    return True, detail


def _joined(detail: str, more: str) -> str:
    return detail + "; " + more if more else detail
