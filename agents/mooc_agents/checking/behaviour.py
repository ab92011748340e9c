"""The checks of ``check_agent`` that do not depend on how well an agent learns: actions, seeds, feedback."""

import numpy as np

from mooc_agents.checking.trial import AgentUnderTest, CheckedEpisode

_ROUNDS = 600

_SHIFT = 0.382
"""It makes another student. Unlike a mirror image or a shift by a half, no usual symmetry undoes it."""


def check_play(subject: AgentUnderTest, delay: int = 0) -> None:
    """A short episode over a catalogue that grows fast. ``CheckedEpisode`` watches every call."""
    trial = CheckedEpisode(subject, rounds=_ROUNDS, growth=16, delay=delay)
    for _ in range(_ROUNDS):
        trial.play()


def check_seeding(subject: AgentUnderTest) -> None:
    """Twins take turns, so that a generator or statistics that they share will part them."""
    first, second = CheckedEpisode(subject, rounds=_ROUNDS), CheckedEpisode(subject, rounds=_ROUNDS)
    for round_index in range(_ROUNDS):
        if not np.array_equal(first.play()[0], second.play()[0]):
            subject.fail(
                "seeding",
                f"two agents with one seed, in one world, chose differently in round {round_index + 1}",
                "draw only from self.rng = np.random.default_rng(seed), never from a global generator (a "
                "subclass passes seed=seed to super().__init__), and keep what is learnt on the instance, "
                "not on the class",
            )


def check_arguments_are_used(subject: AgentUnderTest, rounds: int) -> None:
    """An agent that credits its last action, or its last student, is deaf to a change in ``update``'s."""
    if not _choices_depend_on(subject, rounds, "action of update"):
        subject.fail(
            "late feedback",
            "its choices are the same whichever action update is given",
            "credit the action that update is given, not the last one that act chose; "
            "env.unwrapped.catalog.resolve(action) is its course",
        )
    # An agent may ignore students altogether, but not in update alone.
    if _choices_depend_on(subject, _ROUNDS, "student of act") and not _choices_depend_on(
        subject, rounds, "student of update"
    ):
        subject.fail(
            "late feedback",
            "its choices depend on the student of act, but not on the student of update",
            "credit the student that update is given, not the last one that act saw",
        )


def _choices_depend_on(subject: AgentUnderTest, rounds: int, altered: str) -> bool:
    """Whether twins that learn from one log ever choose differently, if one gets an argument altered."""
    original, twin = CheckedEpisode(subject, rounds=rounds), CheckedEpisode(subject, rounds=rounds)
    catalog, generator = original.env.catalog, np.random.default_rng(1)
    for _ in range(rounds):
        student = original.student
        if not np.array_equal(
            original.act(student), twin.act(np.roll(student, 1) if altered == "student of act" else student)
        ):
            return True
        course = int(generator.integers(catalog.size))
        (_, action, reward), _ = original.step(catalog.action(course))
        twin.step(action)
        original.update(student, action, reward, from_log=True)
        twin.update(
            (student + _SHIFT) % 1 if altered == "student of update" else student,
            catalog.action(catalog.size - 1 - course) if altered == "action of update" else action,
            reward,
            from_log=True,
        )
    return False
