"""The next photo of a folder, read and measured while the user looks at this one."""

from contextlib import suppress
from pathlib import Path

from ..engine.choices import Choices
from ..imaging.arrays import Progress
from ..work.bench import Bench
from .layers.planes import checksum
from .reader import LayerData, photo_layer_data

_LARGEST = 100e6  # bytes; a larger file may be a stack that memory has no room for beside another


class Ahead:
    """What has been made ready of one file, under the `choices` that it will be opened with."""

    def __init__(self, path: Path, choices: Choices) -> None:
        self.path, self._choices = path, choices
        self.is_finished = False
        self._read: tuple[tuple[int, int], list[LayerData], Bench, int] | None = None

    def _stamp(self) -> tuple[int, int]:
        status = self.path.stat()
        return status.st_size, status.st_mtime_ns

    def prepare(self, progress: Progress) -> None:
        """For another thread. After a cancellation it goes on from what it has measured."""
        with suppress(ValueError, OSError):  # that is said when the photo is opened
            if self._read is None and (stamp := self._stamp())[0] < _LARGEST:
                (pixels, keywords, _), *others = layers = photo_layer_data(self.path)
                if not others and (photo := keywords["metadata"]["photo"]).pixels is pixels:
                    self._read = stamp, layers, Bench(photo), checksum(pixels)
            if self._read is not None:
                self._read[2].prepare(self._choices.order(0), progress)
        self.is_finished = True

    def taken(self) -> tuple[list[LayerData], Bench, int] | None:
        """The layer's data, its bench and its pixels' checksum; unless the file has changed since."""
        with suppress(OSError):
            return self._read[1:] if self._read and self._read[0] == self._stamp() else None
        return None
