"""Who made each play whose reward is pending, however late: a hash table by student and course."""

from mooc_bandit_env.catalog import TICKS
from mooc_bandit_env.compiled import Records, Singles, kernel, random_bits

SCOUTS, UNKNOWN = -1, -2
"""Who played, if no guide did. An unknown one's play comes from a log, or its entry was overwritten."""
_WAYS = 8
"""The slots that an entry may take. If all are full, it overwrites the first."""


@kernel
def _slot_and_mark(pending: Records, student: Singles, course: int) -> tuple[int, int]:
    code = course
    for feature in student:
        code = random_bits(code, int(feature * float(TICKS)))
    return code & (len(pending) - 1), (code >> 32) | 1


@kernel
def note(pending: Records, student: Singles, course: int, player: int) -> None:
    slot, mark = _slot_and_mark(pending, student, course)
    for way in range(_WAYS):
        if not pending[slot ^ way].mark:
            slot ^= way
            break
    pending[slot].mark, pending[slot].player = mark, player


@kernel
def take(pending: Records, student: Singles, course: int) -> int:
    """Who made a play. Its entry is used up."""
    slot, mark = _slot_and_mark(pending, student, course)
    for way in range(_WAYS):
        if pending[slot ^ way].mark == mark:
            pending[slot ^ way].mark = 0
            return int(pending[slot ^ way].player)
    return UNKNOWN
