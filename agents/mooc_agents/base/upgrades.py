"""Brings the stored arrays of an agent up to date, for a saved agent, a recommender and a checkpoint alike.

To store a new array without a new format version, list it here with the value of an agent that lacked it.

Three kinds of file hold another model, which no array can be added to. A LinUCB with parabolas for courses
without features, and a VowpalWabbit without moments, go on as that model, so their classes know both forms.
A Mentor of format 1 teaches a new model what it knew, in ``mentor/migration.py``.
"""

import numpy as np

from mooc_bandit_env.storage import Arrays

_ADDED: dict[str, Arrays] = {
    "CompiledAgent": {"heard": np.zeros((2, 0), np.uint32)},
    "ModelAgent": {"played": np.zeros(0, np.int64), "played.rewards": np.zeros((2, 0))},
    "RHT": {
        "halves": np.zeros(0, np.int64),
        "planes": np.zeros((0, 0)),
        "first_students": np.zeros((0, 0), "f4"),
    },
    "ACR": {"met": np.zeros((), np.int64), "by_course": np.array(False), "sample": np.zeros((), np.int64)},
    "Advisor": {"met": np.zeros(1, np.int64)},
    "Mentor": {
        "advisor.met": np.zeros(1, np.int64),
        "ledger.courses": np.zeros(0, np.int64),
        "ledger.entries": np.zeros((0, 4), np.float32),
    },
}
"""For a class and its subclasses, the arrays that earlier files lack."""
ADDED_SETTINGS = {"regressor": {"climb": False}}
"""For an agent, the settings that earlier files lack, where today's default would be another."""


def upgraded(kind: type, arrays: Arrays) -> Arrays:
    """Return the ``arrays`` that an agent of this class stored, with all that it would store now."""
    added = {name: array for base in kind.__mro__ for name, array in _ADDED.get(base.__name__, {}).items()}
    return added | arrays
