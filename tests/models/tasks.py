"""Tasks for the tests of executors. Workers import them by name."""

import os
import time
from pathlib import Path


def square(number):
    time.sleep(0.05 * (number == 0))  # the first finishes last
    return number**2


def reciprocal(number):
    return 1 / number


def die_once(folder, number):
    """Item 2 ends its worker the first time."""
    marker = Path(folder) / "died"
    if number == 2 and not marker.exists():
        marker.touch()
        os._exit(1)
    return number**2


def die_always(number):
    if number == 2:
        os._exit(1)
    return number**2


def process_id(_):
    time.sleep(0.1)
    return os.getpid()
