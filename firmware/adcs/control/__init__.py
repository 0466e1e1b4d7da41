"""Control laws, one a file, each imported only when `safe_law` or `pointing_law` names it.

docs/testing.md says what a `Law` is handed and may declare. `bdot` has another form: it is always loaded, and works in
integers. `allocation`, `split`, `roll`, `riccati` and `cross_product` are parts that the laws share.
"""
