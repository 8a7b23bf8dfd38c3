"""From a source's bytes to whole lines."""

from collections.abc import Callable, Sequence

from decomp.errors import LogError
from decomp.logs.files import File
from decomp.logs.formats.encodings import LONGEST_LINE, PIECE_BYTES, decoder, find_encoding
from decomp.monitoring.streams.sources import ByteSource


class Lines:
    """The wanted `headers` settle a legacy code page. Once the source has `ended`, `rest` is a line with no end."""

    def __init__(self, source: ByteSource, headers: Sequence[str]) -> None:
        self._source, self._headers = source, headers
        self._start, self.rest, self.ended = b"", "", False
        self._decode: Callable[[bytes], str] | None = None
        self.notices: list[str] = []

    def read(self, seconds: float, lull: float = 0.0) -> list[str]:
        """Wait so many `seconds` for anything to come, and take more until there is a `lull`."""
        pieces, size = list[bytes](), 0
        while size < PIECE_BYTES and (piece := self._source.read(lull if pieces else seconds)) != b"":
            if piece is None:
                self.ended = True
                break
            pieces.append(piece)
            size += len(piece)
        *lines, rest = (self.rest + self._text(b"".join(pieces))).split("\n")
        self.rest = rest if len(rest) <= LONGEST_LINE else "(a line of megabytes)"
        return lines

    def _text(self, data: bytes) -> str:
        if self._decode is None:
            data = self._start = self._start + data
            if not (self.ended or b"\n" in data or b"\r" in data or len(data) > LONGEST_LINE):
                return ""
            try:
                self._decode = decoder(
                    find_encoding(File.holding(data, self._source.name), self._headers, self.notices)
                )
            except LogError as error:
                raise LogError(f"{self._source.name}: {error}") from None
        return (self._decode(data) if data else "") + (self._decode(b"") if self.ended else "")
