"""Showing which step of an analysis is running."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dlnr.inference.replicates import progress_bar

Announce = Callable[[str], None]


@contextmanager
def announcing(progress: bool | None) -> Iterator[Announce]:
    """Yield a function that shows the name of a step in place of the one before."""
    with progress_bar(progress, bar_format="{desc}") as line:
        yield lambda step: line.set_description_str(f"{step}...")
