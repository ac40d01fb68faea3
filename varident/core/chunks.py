"""Cutting long jobs into pieces of bounded memory."""

from collections.abc import Iterator

_CHUNK_FLOATS = 1_000_000


def chunks(total: int, floats_each: int) -> Iterator[slice]:
    """Slice a range whose items each need `floats_each` numbers."""
    size = max(_CHUNK_FLOATS // max(floats_each, 1), 1)
    return (slice(start, min(start + size, total)) for start in range(0, total, size))
