253388c8 [1, {"period_ms": 500, "gyro_enabled": false, "magnetometer_part": "rm3100", "mag_offset_uT": [1.5, -2.25, 3.0], "wheel_inertia_kg_m2": 2.11e-06}]
