"""`pyb`, on stm32 only."""

from .pins import Pin  # noqa: F401
from .pins import PwmTimer as Timer  # noqa: F401
