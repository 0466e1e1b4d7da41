"""`stm`, on stm32 only: one of the RTC's backup registers, and no other address."""

from . import wires

RTC, RTC_BKP10R = 0x40002800, 0x78


class _Memory:
    def __getitem__(self, address: int) -> int:
        assert address == RTC + RTC_BKP10R, "only RTC_BKP10R is simulated"
        return wires.backup_read()

    def __setitem__(self, address: int, value: int) -> None:
        assert address == RTC + RTC_BKP10R, "only RTC_BKP10R is simulated"
        wires.backup_write(value)


mem32 = _Memory()
