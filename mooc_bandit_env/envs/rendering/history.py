"""What a frame shows of the past, in constant memory."""

from collections import deque

_PICKS, _POINTS = 40, 512


class EpisodeHistory:
    def __init__(self) -> None:
        self.rounds = 0
        self.regret = 0.0
        self.picks: deque[int] = deque(maxlen=_PICKS)
        self._stride = 1
        self._curve = [0.0]

    def add(self, course: int, regret: float) -> None:
        self.picks.append(course)
        self.rounds += 1
        self.regret += regret
        if self.rounds % self._stride == 0:
            self._curve.append(self.regret)
            if len(self._curve) > _POINTS:
                self._curve, self._stride = self._curve[::2], 2 * self._stride

    def curve(self) -> list[tuple[int, float]]:
        """(rounds, regret) at even steps, and now."""
        points = [(index * self._stride, regret) for index, regret in enumerate(self._curve)]
        return [*points, (self.rounds, self.regret)]
