"""Tickets tell who made a play when its reward comes, however late: a hash table of student and course."""

from mooc_bandit_env._catalog.protocol import TICKS
from mooc_bandit_env._jit import kernel
from mooc_bandit_env._jit.arrays import Records, Singles
from mooc_bandit_env._jit.chance import random_bits

SCOUTS, STRANGER = -1, -2
"""Who played, if no guide did. A stranger's play comes from a log, or its ticket was overwritten."""
_WAYS = 8
"""The slots that a ticket may take. If all are full, it overwrites the first."""


@kernel
def _slot_and_mark(tickets: Records, student: Singles, course: int) -> tuple[int, int]:
    code = course
    for feature in student:
        code = random_bits(code, int(feature * float(TICKS)))
    return code & (len(tickets) - 1), (code >> 32) | 1


@kernel
def issue(tickets: Records, student: Singles, course: int, badge: int) -> None:
    slot, mark = _slot_and_mark(tickets, student, course)
    for way in range(_WAYS):
        if not tickets[slot ^ way].mark:
            slot ^= way
            break
    tickets[slot].mark, tickets[slot].badge = mark, badge


@kernel
def redeem(tickets: Records, student: Singles, course: int) -> int:
    """The badge on a play's ticket, which is used up."""
    slot, mark = _slot_and_mark(tickets, student, course)
    for way in range(_WAYS):
        if tickets[slot ^ way].mark == mark:
            tickets[slot ^ way].mark = 0
            return int(tickets[slot ^ way].badge)
    return STRANGER
