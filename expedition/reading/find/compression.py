"""Compressed files, which are known by their first bytes and read by Python's own libraries."""

import bz2
import gzip
import lzma
import re
import sys
from typing import IO, Any

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


def _open_zstd(data: IO[bytes]) -> Any:
    """It also takes what `zstd --long=31` makes."""
    window = zstd.DecompressionParameter.window_log_max
    return zstd.open(data, options={window: window.bounds()[1]})


_OPENERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _open_zstd,
}


def opener_for(head: bytes) -> Any:
    return next((opener for magic, opener in _OPENERS.items() if re.match(magic, head)), None)


class Decompressed:
    """A file's plain bytes. One that `may_be_cut` is read as far as it goes."""

    def __init__(self, opener: Any, data: IO[bytes], may_be_cut: bool) -> None:
        self.cut = False
        self._may_be_cut = may_be_cut
        self._source = _Source(data)
        self._stream = opener(self._source)

    def read(self, size: int) -> bytes:
        try:
            plain = self._stream.read1(size)
        except EOFError:
            if not (self._may_be_cut and self._stream.tell()):
                raise
            self.cut = True
            return b""
        if not (plain or self._source.ended):  # The libraries stop in silence where a later stream is damaged.
            raise EOFError("something that is no stream follows a stream")
        return plain


class _Source:
    def __init__(self, data: IO[bytes]) -> None:
        self.ended = False
        self._data = data

    def read(self, size: int) -> bytes:
        compressed = self._data.read(size)
        self.ended = not compressed
        return compressed
