"""Compressed files that hold several streams end to end, as `cat` and parallel compressors make them."""

import sys
from collections.abc import Callable
from typing import IO, Any

_READ = 1 << 16


class Streams:
    """Reads every stream. Python's own readers stop in silence at padding, or at a damaged start of a later one."""

    def __init__(self, new_decompressor: Callable[[], Any], data: IO[bytes]) -> None:
        self._new, self._data, self._decompressor = new_decompressor, data, new_decompressor()

    def read(self, size: int) -> bytes:
        while True:
            packed = b""
            if self._decompressor.eof:
                packed = self._decompressor.unused_data.lstrip(b"\0")
                while not packed and (more := self._data.read(_READ)):
                    packed = more.lstrip(b"\0")
                if not packed:
                    return b""
                self._decompressor = self._new()
            elif self._decompressor.needs_input and not (packed := self._data.read(_READ)):
                raise EOFError("it ends within a stream")
            if plain := self._decompressor.decompress(packed, size):
                return plain


if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZstdError = zstd.ZstdError


def zstd_decompressor() -> Any:
    """It also takes what `zstd --long=31` makes."""
    window = zstd.DecompressionParameter.window_log_max
    return zstd.ZstdDecompressor(options={window: window.bounds()[1]})


class UntilCut:
    """A compressed stream, as far as it goes."""

    def __init__(self, stream: Any) -> None:
        self._read, self._any, self.cut = getattr(stream, "read1", stream.read), False, False

    def read(self, size: int) -> bytes:
        try:
            data = self._read(size)
        except EOFError:
            if not self._any:
                raise
            data, self.cut = b"", True
        self._any = True
        return data
