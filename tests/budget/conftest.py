import os
from pathlib import Path

import pytest


def image_from(variable, kind):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to a Pico's MicroPython UF2 {kind}")
    return Path(os.environ[variable])


@pytest.fixture
def image():
    return image_from("ADCS_RP2040_IMAGE", "with ulab")


@pytest.fixture
def plain_image():
    return image_from("ADCS_RP2040_PLAIN_IMAGE", "without ulab")
