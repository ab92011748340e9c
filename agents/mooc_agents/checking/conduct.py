"""Checks that hold however well an agent learns."""

import numpy as np

from mooc_agents.checking.trial import Subject, Trial

_ROUNDS = 600


def check_play(subject: Subject, delay: int = 0) -> None:
    """A short episode over a catalogue that grows fast. ``Trial`` watches every call."""
    trial = Trial(subject, rounds=_ROUNDS, growth=16, delay=delay)
    for _ in range(_ROUNDS):
        trial.play()


def check_seeding(subject: Subject) -> None:
    """Twins take turns, so that a generator or statistics that they share will part them."""
    first, second = Trial(subject, rounds=_ROUNDS), Trial(subject, rounds=_ROUNDS)
    for round_index in range(_ROUNDS):
        if not np.array_equal(first.play()[0], second.play()[0]):
            subject.fail(
                "seeding",
                f"two agents with one seed, in one world, chose differently in round {round_index + 1}",
                "draw only from self.rng = np.random.default_rng(seed), never from a global generator, "
                "and keep what is learnt on the instance, not on the class",
            )


def check_arguments_are_used(subject: Subject, rounds: int) -> None:
    """An agent that credits its last action, or its last student, is deaf to a change in ``update``'s."""
    if not _notices(subject, rounds, "action of update"):
        subject.fail(
            "late feedback",
            "its choices are the same whichever action update is given",
            "credit the action that update is given, not the last one that act chose; "
            "env.unwrapped.catalog.resolve(action) is its course",
        )
    # An agent may ignore students altogether, but not in update alone.
    if _notices(subject, _ROUNDS, "student of act") and not _notices(subject, rounds, "student of update"):
        subject.fail(
            "late feedback",
            "its choices depend on the student of act, but not on the student of update",
            "credit the student that update is given, not the last one that act saw",
        )


def _notices(subject: Subject, rounds: int, altered: str) -> bool:
    """Whether twins that learn from one log ever choose differently, if one gets an argument altered."""
    plain, twin = Trial(subject, rounds=rounds), Trial(subject, rounds=rounds)
    catalog, generator = plain.env.catalog, np.random.default_rng(1)
    for _ in range(rounds):
        student = plain.student
        if not np.array_equal(
            plain.act(student), twin.act(np.roll(student, 1) if altered == "student of act" else student)
        ):
            return True
        course = int(generator.integers(catalog.size))
        (_, action, reward), _ = plain.step(catalog.action(course))
        twin.step(action)
        plain.update(student, action, reward, from_log=True)
        twin.update(
            1 - student if altered == "student of update" else student,
            catalog.action(catalog.size - 1 - course) if altered == "action of update" else action,
            reward,
            from_log=True,
        )
    return False
