"""Which rows of a log a recommender has learnt before, by whatever way they reached it."""

import numpy as np

from mooc_agents.logs import (
    LogRequest,
    Mask,
    Rows,
    digest,
    hashed,
    in_shared_runs,
    is_telling,
    known_logs,
    overlaps,
    row_hashes,
    with_known_stamps,
)
from mooc_agents.recommender.events import Events
from mooc_bandit_env.compiled import Ints, Records

MOST_LOGS = 2**15
_MANY_ROWS = 20
"""A log with so many different rows is known in any order."""


def _rows(events: Records, *, by_id: bool) -> Rows:
    people = row_hashes(events["values"])
    if by_id:
        people = np.where(events["student"] >= 0, events["student"], people)
    return Rows(people, events["course"], events["reward"], events["stamp"])


def log_hashes(events: Records, ids: Ints) -> Ints:
    """Return a hash of each row of a log. ``ids`` are hashes of the students' ids, and 0 where there is none.

    The same rows at other times, or with other ids of events, are other events.
    """
    rows, times = _rows(events, by_id=False), np.nan_to_num(events["time"]).view(np.int64)
    return hashed(rows._replace(people=np.where(ids, ids, rows.people)).hashes, rows.stamps, times)


def fingerprints(hashes: Ints) -> Ints:
    """Return the rows by which ``learnt_rows`` knows this log again: a length or 0, and a digest."""
    found = []
    if len(hashes) and is_telling(hashes):
        found.append((len(hashes), digest(hashes)))
    if len(np.unique(hashes)) >= _MANY_ROWS:
        found.append((0, hashes.sum()))
    return np.array(found, np.int64).reshape(-1, 2)


def learnt_rows(
    new: Records, hashes: Ints, events: Events, logs: Ints, request: LogRequest
) -> tuple[Mask, Ints]:
    """Return which of the ``new`` events are not new, and the numbers of those whose reward they correct.

    If some are not new, and it is unclear which, refuse.
    """
    old, corrected = events.store.rows, np.zeros(0, np.int64)
    if request.keep_repeats or not len(new):
        return np.zeros(len(new), bool), corrected
    is_learnt = known_logs(hashes, logs[logs[:, 0] > 0]) | (hashes.sum() in logs[logs[:, 0] == 0, 1])
    old = old[~((old["time"] < new["time"].min()) | (old["time"] > new["time"].max()))]
    # A student's features may have changed since, and an event may have come without the id.
    are_named = new["student"] >= 0, old["student"] >= 0
    ways = {True: all(each.any() for each in are_named), False: not all(each.all() for each in are_named)}
    for by_id in filter(ways.get, ways):
        if is_learnt.all() or not len(old):
            break
        rest, known = np.flatnonzero(~is_learnt), _rows(old, by_id=by_id)
        rows = _rows(new[rest], by_id=by_id)
        is_stamped, is_corrected = with_known_stamps(rows, known)
        corrected = np.append(corrected, old["number"][is_corrected & (known.stamps < 0)])
        is_missed = np.isin(known.stamps, rows.stamps[is_stamped]) & (old["number"] < events.complete_from)
        is_reused = not (is_stamped.any() or is_corrected.any()) and np.isin(rows.stamps, known.stamps).any()
        if (rows.stamps < 0).all() and not is_reused:
            known = known.at(known.stamps >= 0)
        is_learnt[rest] = is_stamped | in_shared_runs(rows, known) | _as_told_by_day(rows, known)
        if not by_id and are_named[0].any():  # Where the old ones lack ids, only the order may be left.
            nobody = (
                each._replace(people=0 * each.people)
                for each in (rows, _rows(old[~are_named[1]], by_id=False))
            )
            is_learnt[rest] |= in_shared_runs(*nobody)
        if is_missed.any() and not is_learnt.all():
            raise ValueError(
                "the log repeats rows that the recommender has learnt, from further back than it keeps every "
                f"row; leave out all but the last {events.added - events.complete_from:,} of those"
            )
        if any(overlaps(*pair) for pair in _to_compare(rows.at(~is_learnt[rest]), known)):
            raise request.repeats_refused("the log repeats rows that the recommender has already learnt")
    return is_learnt, corrected


def _last_successes(known: Rows) -> Rows:
    """Return the run of rewards above the worst with which the known rows end, if it is long."""
    length = int(np.append(known.rewards[::-1] == 0, True).argmax())
    return known.at(slice(len(known.rewards) - length * (length >= _MANY_ROWS), None))


def _as_told_by_day(rows: Rows, known: Rows) -> Mask:
    """Return a log's successes, if just those have come last: told at once, before the whole log."""
    told, is_success = _last_successes(known).hashes, rows.rewards > 0
    own = np.sort(rows.hashes[is_success])
    is_whole = len(told) - _MANY_ROWS / 2 < len(own) < len(is_success) and len(own) > 0
    return is_success & (is_whole and np.array_equal(own, np.sort(told[-len(own) :])))


def _to_compare(rows: Rows, known: Rows) -> list[tuple[Rows, Rows]]:
    """Where one side has only successes, those are compared by themselves, or failures would hide them."""
    if rows.rewards.all():
        return [(rows, known.at(known.rewards > 0))]
    return [(rows, known), (rows.at(rows.rewards > 0), _last_successes(known))]
