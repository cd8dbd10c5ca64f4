"""One conversation with a target: frames out on time, and everything that comes back."""

import os
import select
import time
from collections.abc import Callable, Sequence

from estikit.hil.link import Frame, FrameParser, FrameType
from estikit.hil.target import Target

# A target that has all its frames and says nothing for this long has hung.
_PATIENCE_S = 20.0
_POLL_S = 0.1
_WRITE_BYTES = 2**16


class Session:
    def __init__(self, target: Target) -> None:
        self._target = target
        self._parser = FrameParser()
        self.received: list[Frame] = []
        self.failure: str | None = None

    def play(
        self,
        data: Sequence[bytes],
        times_s: Sequence[float] | None,
        until: FrameType,
        kill_after: int | None = None,
        show: Callable[[float], None] = lambda sent: None,
    ) -> Frame | None:
        """Send each piece at its time, or with no times as fast as the target takes them.

        Returns the awaited frame or a refusal; None if the target failed first. The target is
        killed once it has sent `kill_after` frames. `show` is told how many pieces have gone.
        """
        link, pending, sent = self._target.link, bytearray(), 0
        start = last_heard = time.monotonic()
        while True:
            now = time.monotonic()
            if kill_after is not None and len(self.received) >= kill_after and self._target.process:
                self._target.process.kill()
            while (
                sent < len(data)
                and len(pending) < _WRITE_BYTES
                and (times_s is None or times_s[sent] <= now - start)
            ):
                pending += data[sent]
                sent += 1
            show(sent)
            timed = times_s is not None and sent < len(data) and not pending
            wait = min(_POLL_S, start + times_s[sent] - now) if times_s and timed else _POLL_S
            readable, writable, _ = select.select([link], [link] if pending else [], [], wait)
            if writable:
                del pending[: self._write(pending)]
            if readable and (piece := self._read()):
                frames = self._parser.feed(piece)
                self.received += frames
                last_heard = time.monotonic() if frames else last_heard
                for frame in frames:
                    if frame.type in (until, FrameType.REFUSED):
                        return frame
            elif failure := self._target.failure() or self.failure:
                self.failure = failure
                return None
            if now - last_heard > _PATIENCE_S and not timed:
                self.failure = f"the target hung: it sent nothing for {_PATIENCE_S:g} s"
                return None

    def _write(self, data: bytearray) -> int:
        try:
            return os.write(self._target.link, data[:_WRITE_BYTES])
        except BlockingIOError:
            return 0
        except OSError as error:
            self.failure = f"the link closed: {error.strerror}"
            return len(data)

    def _read(self) -> bytes:
        try:
            data = os.read(self._target.link, 2**16)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        self.failure = self.failure if data else "the link closed"
        return data
