"""One progress bar for several steps."""

from .arrays import Progress


class Bar:
    """Progress that never runs back, though the steps to come are not known."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._done, self._left = progress or (lambda fraction: None), 0.0, 1.0

    def tick(self) -> None:
        """Report again, so that the run may be cancelled."""
        self._progress(self._done)

    def step(self, share: float) -> Progress:
        """The progress of a step that takes this share of what is left."""
        left, self._left = self._left, self._left * (1 - share)

        def report(fraction: float) -> None:
            self._done = max(self._done, 1 - left * (1 - share * fraction))
            self.tick()

        return report
