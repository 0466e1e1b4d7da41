"""The regulator of `lqr` on coils alone, which give the part of its torque across the field. Wheels are left alone."""

from adcs.control import lqr
from adcs.craft import Craft
from adcs.params import Parameters


class Law(lqr.Law):
    def __init__(self, params: Parameters, craft: Craft) -> None:
        super().__init__(params, type(craft)(params, ()))
