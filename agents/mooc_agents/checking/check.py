"""``check_agent``: the contract of an agent, as tests that any class can be put through."""

from typing import Any

from mooc_agents.checking.behaviour import check_arguments_are_used, check_play, check_seeding
from mooc_agents.checking.learning import check_learning
from mooc_agents.checking.trial import AgentUnderTest, fail
from mooc_agents.uniform import Random
from mooc_bandit_env.checks import whole


def check_agent(
    agent_class: Any, /, *, learns: bool | None = None, rounds: int = 10_000, **settings: Any
) -> None:
    """Raise ``AssertionError``, saying the fix, if ``agent_class(env, seed=, **settings)`` is no sound agent.

    It must give valid actions, leave its inputs and the environment alone, repeat itself given a seed,
    take feedback that is late, out of order or from a log, and halve the regret of random play on two
    toy worlds within ``rounds`` rounds. ``learns=False`` is for a baseline that is not meant to learn;
    that is the default only for ``Random``.

    >>> from mooc_agents import RHT
    >>> check_agent(RHT, n_slices=1)
    """
    rounds = whole("rounds", rounds, 100)
    if not callable(agent_class):
        name = type(agent_class).__name__
        fail(name, "what was given", "this is no class", "pass the class itself, as in check_agent(MyAgent)")
    subject = AgentUnderTest(agent_class, settings)
    check_play(subject)
    check_seeding(subject)
    if agent_class is not Random if learns is None else learns:
        check_learning(subject, rounds, delay=0)
        check_arguments_are_used(subject, rounds)
        check_learning(subject, rounds, delay=20)
    else:
        check_play(subject, delay=20)
