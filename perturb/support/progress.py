"""Progress bars for long work: on stderr, on a terminal only, and only after a second."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """The items, counted off as they are used."""
    return tqdm(items, desc=label, total=total, delay=1, leave=False, disable=None)
