"""Waiting for a condition, with a deadline."""

import time
from typing import Callable, Optional, TypeVar

# Only a failing test waits this long, so it can be ample for a busy machine and sanitizers.
PATIENCE = 60.0

T = TypeVar("T")


def wait_until(
    condition: Callable[[], Optional[T]],
    what: str = "the condition",
    timeout: float = PATIENCE,
    interval: float = 0.1,
) -> T:
    """Returns the first true value of `condition`, or raises TimeoutError naming `what`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout:g} s for {what}")
        time.sleep(interval)
    return value
