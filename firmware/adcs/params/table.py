"""Every parameter, declared once: (name, unit, default, low, high), or (name, "", default, choices).

The default's type is the parameter's type, and a tuple's length is fixed. The comment above a row is its entry in
the reference page: a comment costs the board no RAM.
"""

from adcs.devices import DEVICES
from adcs.params import LIGHT_SENSORS

_FLAG = (False, True)
_ZERO = (0.0, 0.0, 0.0)
_FACES = ((1.0, 0.0, 0.0), (-1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, -1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, -1.0))
_SAFE_LAWS = ("bdot", "spin", "rate_damping", "bdot_pid", "bang_bang", "orbit_gain", "gyro_feedback", "field_pointing")

PARAMETERS: tuple[tuple, ...] = (
    # -- Cycle
    # Length of a control cycle. Safe mode shortens it by itself in a fast tumble.
    ("period_ms", "ms", 1000, 100, 10000),
    # Share of the cycle in which coils may be on. It shrinks where settling and sampling would not fit.
    ("drive_percent", "%", 80, 10, 99),
    # Wait between the last coil switching off and the magnetometer sample.
    ("settle_ms", "ms", 50, 1, 1000),
    # Cycles between the sensors, actuators, health and status packets. The state packet goes out every cycle.
    ("housekeeping_cycles", "cycles", 10, 1, 1000),
    # -- Spacecraft
    # Inertia tensor in body axes, row by row. Default gains follow it, also when it changes in flight.
    ("inertia_kg_m2", "kg m2", (0.33, 0.0023, 0.00034, 0.0023, 0.36, -0.00025, 0.00034, -0.00025, 0.13), -100.0, 100.0),
    # Body axis that faces the Sun in nominal mode.
    ("sun_axis", "", (0.0, -1.0, 0.0), -1.0, 1.0),
    # Body axis that faces the Earth's centre while the target is nadir.
    ("nadir_axis", "", (0.0, 0.0, 1.0), -1.0, 1.0),
    # Body axis that `track` holds on its place: a camera's, or an antenna's.
    ("track_axis", "", (0.0, 0.0, 1.0), -1.0, 1.0),
    # -- Coils
    # Which of the board's coil drivers is fitted. It takes effect at the next reset.
    ("coils_part", "", "lv8411", ("lv8411", "bridge", "drv2605")),
    # Dipole of each axis's coils together, at full voltage. A negative value is an axis wired backwards.
    ("coil_dipole_A_m2", "A m2", (1.0, 1.0, 1.0), -100.0, 100.0),
    # Share of the full voltage that the coils get. It must be 100 for a plain bridge, which has no PWM line.
    ("coil_voltage_percent", "%", 100, 1, 100),
    # Bridge inputs for off, forward and reverse, each as IN1 + 2 IN2.
    ("coil_bridge_states", "", (0, 1, 2), 0, 3),
    # Sign of the field that each coil's positive dipole adds along its own axis at the magnetometer: +1 if the sensor
    # lies off the coil's end, -1 if beside it. The self-test checks polarity against it.
    ("coil_coupling_signs", "", (-1, -1, 1), -1, 1),
    # -- Wheels
    # Spin axis of the first wheel in body axes.
    ("wheel_x_axis", "", (1.0, 0.0, 0.0), -1.0, 1.0),
    # Spin axis of the second wheel.
    ("wheel_y_axis", "", (0.0, 1.0, 0.0), -1.0, 1.0),
    # Spin axis of the third wheel.
    ("wheel_z_axis", "", (0.0, 0.0, 1.0), -1.0, 1.0),
    # Spin axis of the fourth wheel.
    ("wheel_w_axis", "", (0.57735, 0.57735, 0.57735), -1.0, 1.0),
    # Inertia of one rotor.
    ("wheel_inertia_kg_m2", "kg m2", 47.3e-6, 1e-8, 1.0),
    # Highest wheel speed. The CubeWheel takes no reference above 10000.
    ("wheel_max_rpm", "rpm", 8000.0, 100.0, 10000.0),
    # Highest motor torque.
    ("wheel_max_torque_N_m", "N m", 1.58e-3, 1e-6, 1.0),
    # How far a wheel's own speed loop trails a ramp: 0.32 times its settling time.
    ("wheel_lag_s", "s", 0.96, 0.0, 10.0),
    # -- Sensors
    # Which of the board's magnetometers is fitted.
    ("magnetometer_part", "", "rm3000", ("rm3000", "rm3100", "rm3100_i2c", "lis2mdl")),
    # Cycle count of an RM3000 or RM3100: more is finer and slower.
    ("mag_cycle_count", "", 200, 30, 400),
    # Calibration and mounting, row by row: body field = matrix x reading + offset.
    ("mag_matrix", "", (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0), -4.0, 4.0),
    # Calibration offset.
    ("mag_offset_uT", "uT", _ZERO, -500.0, 500.0),
    # Noise of one magnetometer sample (1 sigma).
    ("mag_noise_uT", "uT", 0.1, 0.001, 10.0),
    # The filters do not use a weaker field. B-dot does, since the cause may be an offset.
    ("field_min_uT", "uT", 5.0, 1.0, 800.0),
    # Nor do they use a stronger field. It must be above `field_min_uT`.
    ("field_max_uT", "uT", 100.0, 1.0, 800.0),
    # Which of the board's gyros is fitted. It takes effect at the next reset.
    ("gyro_part", "", "stim300", ("stim300", "lsm6dsox")),
    # Quaternion from gyro axes to body axes.
    ("gyro_mounting", "", (1.0, 0.0, 0.0, 0.0), -1.0, 1.0),
    # Quaternion from Sun camera axes (boresight +Z) to body axes.
    ("sun_sensor_mounting", "", (0.70710678, 0.70710678, 0.0, 0.0), -1.0, 1.0),
    # Quaternion from nadir camera axes (boresight +Z) to body axes.
    ("nadir_sensor_mounting", "", (1.0, 0.0, 0.0, 0.0), -1.0, 1.0),
    # Quaternion from star tracker axes (boresight +Z) to body axes.
    ("star_tracker_mounting", "", (0.38268343, -0.92387953, 0.0, 0.0), -1.0, 1.0),
    # Star tracker noise across and about its boresight (1 sigma).
    ("star_tracker_noise_deg", "deg", (0.01, 0.03), 0.0001, 5.0),
    # Where the star tracker's quaternion has its scalar.
    ("star_tracker_scalar", "", "last", ("first", "last")),
    # Which of the board's light sensors are fitted. It takes effect at the next reset.
    ("light_sensors_part", "", "veml6031", ("veml6031", "veml7700", "photodiode")),
    # Full angle beyond which their response falls short of the cosine, to nothing at 90 degrees from the normal.
    ("light_field_of_view_deg", "deg", 180.0, 1.0, 180.0),
    # Their calibration: true light = a x + b x² + c x³ + d x⁴, where both it and the reading x are 1 in full Sun.
    ("light_sensor_curve", "", (1.0, 0.0, 0.0, 0.0), -10000.0, 10000.0),
    # -- Errors
    # These are 1 sigma per axis, as in a datasheet. The filters estimate each error that is large enough to matter.
    # This one is the magnetometer's offset. Above 4 uT it is fitted to the field's strength before a filter starts.
    ("mag_offset_error_uT", "uT", 0.1, 0.001, 500.0),
    # Change of that offset with temperature.
    ("mag_offset_drift_uT_K", "uT/K", 0.0, 0.0, 10.0),
    # Each entry of the magnetometer's matrix: scale, cross-axis and misalignment. It is estimated above 0.5 %.
    ("mag_matrix_error_percent", "%", 0.2, 0.0, 25.0),
    # The gyro's angle random walk. 0 is its driver's figure.
    ("gyro_noise_deg_sqrt_h", "deg/sqrt(h)", 0.0, 0.0, 100.0),
    # The gyro's bias. A datasheet's bound will do.
    ("gyro_bias_deg_s", "deg/s", 0.005, 0.0001, 10.0),
    # Wander of that bias over an hour.
    ("gyro_bias_wander_deg_h", "deg/h", 0.5, 0.0, 1000.0),
    # Change of that bias with temperature.
    ("gyro_bias_drift_deg_s_K", "deg/s/K", 0.0, 0.0, 1.0),
    # The gyro's scale error and misalignment together; a degree is 1.7 %.
    ("gyro_matrix_error_percent", "%", 0.1, 0.0, 60.0),
    # The Sun camera's noise. 0 is its driver's figure.
    ("sun_sensor_noise_deg", "deg", 0.0, 0.0, 30.0),
    # Error of its mounting.
    ("sun_sensor_misalignment_deg", "deg", 0.05, 0.0, 30.0),
    # The nadir camera's noise. 0 is its driver's figure.
    ("nadir_sensor_noise_deg", "deg", 0.0, 0.0, 30.0),
    # Error of its mounting.
    ("nadir_sensor_misalignment_deg", "deg", 0.05, 0.0, 30.0),
    # Error of the star tracker's mounting.
    ("star_tracker_misalignment_deg", "deg", 0.003, 0.0, 30.0),
    # Noise of a light sensor, against full Sun.
    ("light_noise_percent", "%", 0.5, 0.01, 25.0),
    # Error of each one's gain.
    ("light_gain_error_percent", "%", 3.0, 0.1, 25.0),
    # What they all read in the dark, against full Sun.
    ("light_offset_error_percent", "%", 1.0, 0.0, 25.0),
    # Error of each one's normal.
    ("light_misalignment_deg", "deg", 1.0, 0.0, 30.0),
    # The Earth's mean albedo.
    ("albedo", "", 0.3, 0.0, 1.0),
    # By how much it differs from place to place.
    ("albedo_error", "", 0.12, 0.001, 1.0),
    # How far the parts' temperature swings about its mean, in an orbit.
    ("temperature_swing_K", "K", 15.0, 0.0, 100.0),
    # Time constant with which it follows sunlight and eclipse. With these two a gyro needs no thermometer.
    ("temperature_lag_s", "s", 600.0, 1.0, 1e6),
    # Noise of a wheel's measured speed.
    ("wheel_noise_rpm", "rpm", 1.0, 0.0, 100.0),
    # Error of each moment of inertia.
    ("inertia_error_percent", "%", 8.0, 0.1, 50.0),
    # Error of each coil's dipole.
    ("coil_error_percent", "%", 10.0, 0.0, 50.0),
    # The spacecraft's own dipole. 0 derives it from the inertia and the coils.
    ("dipole_error_A_m2", "A m2", 0.0, 0.0, 100.0),
    # By how much that differs in sunlight, when the panels carry current.
    ("sunlit_dipole_percent", "%", 0.0, 0.0, 1000.0),
    # -- Bench
    # A constant field in laboratory axes. Unless zero, it replaces the orbit and the field model.
    ("bench_field_uT", "uT", _ZERO, -800.0, 800.0),
    # Direction of the bench's lamp in laboratory axes.
    ("bench_sun", "", (0.0, -1.0, 0.0), -1.0, 1.0),
    # -- Estimation
    # Best estimator allowed: the attitude filter, or the rate filter alone.
    ("estimator", "", "ekf", ("ekf", "rkf")),
    # Typical size of the torques that the filters do not model. 0 derives it from the inertia.
    ("torque_sigma_N_m", "N m", 0.0, 0.0, 1.0),
    # No mode points while the attitude's sigma is above this.
    ("attitude_lost_deg", "deg", 20.0, 0.01, 90.0),
    # Time not set for this long is stale.
    ("time_max_age_days", "days", 35.0, 0.001, 3650.0),
    # Orbit elements this far from their epoch are stale.
    ("orbit_max_age_days", "days", 35.0, 0.001, 3650.0),
    # -- Modes
    # Time spent in idle after a boot, unless a mode is commanded.
    ("startup_idle_s", "s", 10, 0, 86400),
    # Above this rate, safe mode is entered.
    ("safe_rate_deg_s", "deg/s", 3.0, 0.1, 360.0),
    # Below this rate, safe mode may be left. It is lowered to what the wheels can absorb.
    ("calm_rate_deg_s", "deg/s", 1.5, 0.01, 360.0),
    # How long the rate must stay that low.
    ("calm_s", "s", 30, 0, 86400),
    # -- Fault responses
    # Stop using a sensor that keeps failing. Where a response is off, its fault is only reported.
    ("fdir_isolate_sensors", "", True, _FLAG),
    # Let a wheel that keeps failing coast, and point without it.
    ("fdir_isolate_wheels", "", True, _FLAG),
    # Move a dead coil's share to the others, and leave coils out in turn when detumbling stalls.
    ("fdir_isolate_coils", "", True, _FLAG),
    # Change the sign of a reversed magnetometer.
    ("fdir_reverse_magnetometer", "", True, _FLAG),
    # Change the sign of a reversed wheel.
    ("fdir_reverse_wheels", "", True, _FLAG),
    # Change the sign of a reversed coil, and of all three when safe mode spins the body up.
    ("fdir_reverse_coils", "", True, _FLAG),
    # -- Safe mode
    # Law flown in safe mode.
    ("safe_law", "", "bdot", _SAFE_LAWS + ("custom",)),
    # In safe mode, drive the coils against the estimated residual dipole as well.
    ("cancel_dipole", "", True, _FLAG),
    # B-dot gain. 0 derives it from the inertia.
    ("bdot_gain", "A m2 s/T", 0.0, 0.0, 1e8),
    # Coils that B-dot uses.
    ("bdot_coils", "", "xyz", ("xyz", "x", "y", "z")),
    # Time constant of the filter on the field's derivative.
    ("bdot_filter_s", "s", 4.0, 0.0, 60.0),
    # Proportional, integral and derivative gains on the field's rate, for the bdot_pid law. Zeros derive them.
    ("bdot_pid_gains", "A m2 s/T, A m2/T, A m2 s2/T", _ZERO, 0.0, 1e9),
    # Body axis that the field_pointing law turns along the field.
    ("field_axis", "", (1.0, 0.0, 0.0), -1.0, 1.0),
    # That law's dipole per radian of error. 0 derives it from the inertia.
    ("field_pointing_gain", "A m2/rad", 0.0, 0.0, 1000.0),
    # Spin rate against the orbit frame, for the spin law.
    ("spin_rate_deg_s", "deg/s", -1.0, -10.0, 10.0),
    # Body axis of the spin.
    ("spin_axis", "", (0.0, 1.0, 0.0), -1.0, 1.0),
    # Rate at which the spin law closes on its spin rate.
    ("spin_gain_per_s", "1/s", 0.01, 0.0001, 1.0),
    # -- Pointing
    # Law flown in nominal and imaging modes.
    ("pointing_law", "", "quaternion", ("quaternion", "y_wheel", "cascade_pid", "sdre", "lqr", "projection", "custom")),
    # What nominal mode points at: the Sun by day and nadir in eclipse, one of those always, or the commanded target.
    # With sun_station it is the Sun, but for the place given by `track` while that is above the horizon.
    ("nominal_target", "", "sun_nadir", ("sun_nadir", "sun", "nadir", "commanded", "sun_station")),
    # Natural frequency of the wheels' attitude loop, or of the whole loop with one wheel or none. 0 derives it.
    ("bandwidth_rad_s", "rad/s", 0.0, 0.0, 10.0),
    # Follow a slew profile and cancel the estimated disturbance. Without it a law is feedback alone, as published.
    ("feed_forward", "", True, _FLAG),
    # For cascade_pid: the angle loop's proportional and integral gains, then the rate loop's proportional and
    # derivative gains. Zeros derive them from the inertia.
    ("cascade_gains", "1/s, 1/s2, N m s, N m s2", (0.0, 0.0, 0.0, 0.0), 0.0, 1000.0),
    # For lqr, sdre and projection: the cost's weights on the error quaternion's vector part, the rate and the torque.
    # They are derived from the inertia if the first or the last is 0.
    ("lqr_weights", "1, s2, 1/(N m)2", _ZERO, 0.0, 1e18),
    # For lqr with one wheel: the share of the torque along the field that the wheel gives. Less keeps it slower.
    ("wheel_share_percent", "%", 100.0, 0.0, 100.0),
    # Highest rate of a slew, lowered to what the wheels can hold. 0 is 2 deg/s, or 0.3 where coils steer an axis.
    ("slew_rate_deg_s", "deg/s", 0.0, 0.0, 30.0),
    # Wheel momentum, as a share of one wheel's capacity, above which imaging mode unloads too.
    ("unload_above_percent", "%", 40.0, 0.0, 100.0),
    # Rate at which the coils bleed off wheel momentum. 0 is the law's own, a few times the orbit's rate.
    ("unloading_per_s", "1/s", 0.0, 0.0, 1.0),
    # Momentum bias of the y_wheel law, as a share of the wheel's capacity.
    ("wheel_bias_percent", "%", -15.0, -90.0, 90.0),
)
# -- Light sensors
# Where that sensor looks, in body axes, counted in the board's order. Zeros leave it out.
PARAMETERS += tuple(("light_%d_normal" % i, "", _FACES[i] if i < 6 else _ZERO, -1.0, 1.0) for i in range(LIGHT_SENSORS))
# -- Fitted devices
# Use this device.
PARAMETERS += tuple((name + "_enabled", "", name not in ("wheel_w", "light_sensors"), _FLAG) for name in DEVICES)
