"""Persistence counters for the sensors and wheels: one result changes nothing, and a run of them is reported."""

from adcs.devices.device import Device
from adcs.fdir import limits
from adcs.fdir.responder import Responder


def count_result(device: Device, isolated: bool, responder: Responder) -> None:
    result, device.result = device.result, None
    device.fail_count = device.fail_count + 1 if result else 0
    device.pass_count = device.pass_count + 1 if isolated and not result else 0
    if result and device.fail_count >= limits.BY_KIND[device.kind][0]:
        device.fail_count = 0
        responder.isolate_device(device, result)
    elif device.pass_count >= limits.BY_KIND[device.kind][1]:
        responder.restore(device.name)
