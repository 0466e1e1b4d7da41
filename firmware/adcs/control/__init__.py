"""Control laws, one a file, each imported only when a parameter names it.

A law's file is named after its value of `safe_law` or `pointing_law`. It holds a class `Law(params, craft)` whose
`update(state)` returns the wheels' torque on the body in N m and the coils' dipole in A m², both in body axes.
These class attributes are optional:

- `follows_profile = True`: changes of target come as a slew profile instead of a step;
- `needs_rate = False`: a safe law that can run before the rate filter has settled;
- `sensors = ("gyro",)`: sensors to power beyond the mode's own;
- `target = "field"`: what a safe law points at, for telemetry.

Safe mode takes only the dipole, and subtracts the estimated residual dipole from it if `cancel_dipole` is set.
`bdot` has another form: it is always loaded, and works in integers. `allocation`, `split`, `pendulum`, `riccati` and
`cross_product` are parts that the laws share.
"""
