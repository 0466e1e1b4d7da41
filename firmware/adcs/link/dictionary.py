"""Every packet, declared once: name -> (APID, row, ...). Packing, checks, decoding, XTCE and the docs derive from it.

A row is (names, kind), or (names, kind, low, high) for a telecommand's number; its default may follow. Several names
share a row. A kind is a `struct` code, a tuple of choices (sent as an index), TEXT or JSON; those two come last.
The comment above a packet or row is its entry in the reference page: a comment costs the board no RAM.

Recordings outlive releases: add packets, and choices at a tuple's end. Any other change needs a new VERSION.
"""

from adcs.devices import DEVICES
from adcs.link.codec import JSON, TEXT
from adcs.modes import AUTO_NUMBER, MODES
from adcs.modes.transitions import INHIBITS

VERSION = 1

_FLAG = (False, True)
_MODES = tuple(sorted(list(MODES) + ["auto"], key=lambda name: MODES[name].number if name in MODES else AUTO_NUMBER))
_LEARNT: tuple = ("inertia_percent", "dipole_A_m2", "coil_gain", "sunlit_dipole_A_m2", "gyro_bias_deg_s")
_LEARNT += ("gyro_drift_deg_s_K", "mag_offset_uT", "mag_matrix_percent", "light_gain", "light_offset_percent", "albedo")
_LIMITS = tuple(sorted(INHIBITS, key=lambda name: INHIBITS[name][0]))
_YEAR_2100_S = 4102444800

TELEMETRY: dict[str, tuple] = {
    # Sent exactly once a cycle.
    "state": (
        1,
        # Mode flown, which is never `auto`.
        ("mode", _MODES),
        # What it points at.
        ("target", ("none", "sun", "nadir", "offset", "inertial", "ground", "field")),
        # Filter that is running.
        ("estimator", ("none", "rkf", "ekf")),
        # Why no higher mode is flown.
        ("limit", _LIMITS),
        # 1 if the board has the time, has an orbit, is in the Earth's shadow by its models.
        ("time_valid orbit_valid eclipse", "B"),
        # Estimated attitude, body to GCRS.
        ("q_w q_x q_y q_z", "f"),
        # Estimated inertial rate in body axes.
        ("rate_x_deg_s rate_y_deg_s rate_z_deg_s", "f"),
        # Busy time of the previous cycle.
        ("cycle_us", "I"),
    ),
    # The latest readings. Sent every `housekeeping_cycles`.
    "sensors": (
        2,
        # Magnetic field in body axes.
        ("field_x_uT field_y_uT field_z_uT", "f"),
        # Gyro rate in body axes.
        ("gyro_x_deg_s gyro_y_deg_s gyro_z_deg_s", "f"),
        # Unit vector to the Sun in body axes.
        ("sun_x sun_y sun_z", "f"),
        # Unit vector to nadir in body axes.
        ("nadir_x nadir_y nadir_z", "f"),
        # Attitude from the star tracker.
        ("star_q_w star_q_x star_q_y star_q_z", "f"),
    ),
    # Sent every `housekeeping_cycles`.
    "actuators": (
        3,
        # Signed on-time of each coil in this cycle.
        ("coil_x_ms coil_y_ms coil_z_ms", "h"),
        # Wheel speeds.
        ("wheel_x_rpm wheel_y_rpm wheel_z_rpm wheel_w_rpm", "f"),
        # Estimate of the spacecraft's own dipole.
        ("residual_dipole_x_A_m2 residual_dipole_y_A_m2 residual_dipole_z_A_m2", "f"),
    ),
    # Sent every `housekeeping_cycles`.
    "health": (
        4,
        # Time since boot.
        ("uptime_s", "I"),
        # The board's UTC.
        ("unix_s", "I"),
        # Resets counted.
        ("resets", "H"),
        # One bit for each isolated device, from bit 0 in the order of `set_device`'s choices.
        ("lost_devices", "H"),
        # Counts since boot of late cycles, caught exceptions and implausible readings.
        ("overruns exceptions rejected_samples", "I"),
        # Cycle length in use.
        ("period_ms", "H"),
        # Longest busy time of a cycle.
        ("worst_cycle_us", "I"),
        # Free heap after a collection, counted every 10 s.
        ("free_heap_bytes", "I"),
    ),
    # Something happened: a mode change, a fault, a recovery.
    "event": (
        5,
        # What happened, and the particulars.
        ("name detail", TEXT),
    ),
    # The answer to each telecommand that arrived intact.
    "ack": (
        6,
        # The telecommand's APID and sequence count.
        ("command_apid command_sequence", "H"),
        # Whether it was carried out.
        ("accepted", _FLAG),
        # Why not.
        ("reason", TEXT),
    ),
    # The answer to `get_parameter`.
    "parameter": (
        7,
        # The parameter.
        ("name", TEXT),
        # Its value.
        ("value", JSON),
    ),
    # Conditions that last, beyond those in the health packet. Sent every `housekeeping_cycles`.
    "status": (
        8,
        # 1 if the watchdog is not armed, and if `bench_field_uT` replaces the orbit. Both must be 0 in flight.
        ("maintenance bench", "B"),
        # 1 if the parameters were last loaded as deployed, and if the field's strength is not the model's.
        ("deployed_parameters field_distorted", "B"),
        # One bit for each device that is flown with its sign changed, in the order of `lost_devices`.
        ("reversed_devices", "H"),
        # Not 0 while safe mode tries other coil signs.
        ("sign_search_step", "B"),
    ),
    # Sent every `housekeeping_cycles` while light sensors, or a gyro with a thermometer, are being read.
    "environment": (
        9,
        # The gyro's own temperature.
        ("gyro_temperature_C", "f"),
        # Light at each sensor, as a share of full Sun. One that is not fitted, dead, frozen or clipped has no value.
        ("light_0 light_1 light_2 light_3 light_4 light_5 light_6 light_7 light_8 light_9 light_10 light_11", "f"),
    ),
    # Sent before the state packet whenever its value has changed, and every `housekeeping_cycles`.
    "uncertainty": (
        10,
        # 1 sigma of the attitude's error, the root of the sum over three axes.
        ("sigma_deg", "f"),
    ),
    # What the filters have learnt, one quantity at a time: each in turn, every `housekeeping_cycles`.
    "calibration": (
        11,
        # The quantity, in the unit that its name ends with.
        ("quantity", _LEARNT),
        # 1 while `learning` has frozen the estimates.
        ("frozen", "B"),
        # 1 sigma of the least certain value.
        ("sigma", "f"),
        # Its values: X, Y and Z, a matrix row by row, or one for each light sensor. The rest have none.
        ("value_0 value_1 value_2 value_3 value_4 value_5 value_6 value_7 value_8 value_9 value_10 value_11", "f"),
    ),
}

TELECOMMANDS: dict[str, tuple] = {
    # Hold a mode, or hand the choice back to the board.
    "set_mode": (
        64,
        # The mode; `auto` lets the board choose.
        ("mode", _MODES),
        # Return to `auto` after this long; 0 is never.
        ("timeout_s", "I", 0, 1000000, 0),
    ),
    # Target an offset from the orbit frame.
    "point": (
        65,
        # Angles in the 2-1-3 order.
        ("roll_deg pitch_deg yaw_deg", "f", -360, 360, 0),
    ),
    # Target a fixed attitude.
    "point_inertial": (
        66,
        # Body to GCRS.
        ("q_w q_x q_y q_z", "f", -1, 1),
    ),
    # Target a place on the Earth.
    "track": (
        67,
        # WGS-84 latitude.
        ("lat_deg", "f", -90, 90),
        # Longitude, east positive.
        ("lon_deg", "f", -180, 360),
        # Height above the ellipsoid.
        ("alt_km", "f", -1, 100, 0),
    ),
    # Set the clock.
    "set_time": (
        68,
        # UTC, whole seconds.
        ("unix_s", "I", 0, _YEAR_2100_S),
        # Milliseconds past that second.
        ("ms", "H", 0, 999, 0),
        # The `ticks_ms` of a recent packet, sent at that UTC. With -1 the time applies when the command is read.
        ("at_ticks_ms", "i", -1, 0x3FFFFFFF, -1),
    ),
    # Load SGP4 mean elements. They are scaled integers, since a 32-bit float would lose kilometres.
    "set_orbit": (
        69,
        # Epoch in UTC, whole seconds.
        ("epoch_unix_s", "I", 0, _YEAR_2100_S),
        # Microseconds past that second.
        ("epoch_us", "I", 0, 999999),
        # Revolutions a day x 1e8.
        ("mean_motion_e8", "I", 1, 2000000000),
        # Eccentricity x 1e7.
        ("eccentricity_e7", "I", 0, 9999999),
        # Degrees x 1e6.
        ("inclination_e6", "I", 0, 180000000),
        # Degrees x 1e6.
        ("raan_e6 arg_perigee_e6 mean_anomaly_e6", "I", 0, 360000000),
        # Drag term, per Earth radius.
        ("bstar", "f", -10, 10),
    ),
    # Ask for a `parameter` packet.
    "get_parameter": (
        70,
        # Its name.
        ("parameter", TEXT),
    ),
    # Change a parameter until the next reset.
    "set_parameter": (
        71,
        # Its name.
        ("parameter", TEXT),
        # Its new value.
        ("value", JSON),
    ),
    # Write the parameters to flash.
    "save_parameters": (72,),
    # Use a device, or stop using it.
    "set_device": (
        73,
        # The device.
        ("device", DEVICES),
        # Whether to use it.
        ("enabled", _FLAG),
    ),
    # Restart the filters.
    "reset_estimator": (74,),
    # Calibrate the magnetometer on board against the field model.
    "calibrate_mag": (
        75,
        # Start collecting, adopt the result, or stop and discard it.
        ("action", ("start", "adopt", "stop")),
    ),
    # Reset the processor.
    "reboot": (76,),
    # Load every parameter from flash, which is left as it is. Until `save_parameters`, a reset undoes this.
    "load_parameters": (
        77,
        # As they were deployed, or as last saved.
        ("source", ("deployed", "saved"), "deployed"),
    ),
    # Manage what the filters learn in orbit.
    "learning": (
        78,
        # Hold the estimates, go on learning, write them to flash for the next boot, or forget them there and here.
        ("action", ("freeze", "resume", "save", "clear")),
    ),
}
