"""What a ``Recommender`` needs of its agent, beyond the methods that users call.

Nothing here checks its input or takes the agent's lock.
"""

from dataclasses import asdict
from typing import Any

from mooc_agents.base.base_agent import BaseAgent
from mooc_agents.base.compiled_agent import CompiledAgent
from mooc_agents.base.python_agent import PythonAgent
from mooc_bandit_env.catalog import Catalog
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.storage import Arrays

ServingAgent = CompiledAgent | PythonAgent


def why_unfit(kind: type) -> str:
    """Return why agents of this class cannot serve a recommender, or an empty string if they can."""
    if not issubclass(kind, CompiledAgent | PythonAgent):
        return "it gives no estimate of a course's reward; derive it from ModelAgent"
    return kind._cannot_serve


def rate(agent: ServingAgent, student: Singles, courses: Ints) -> tuple[Ints, Floats]:
    """Return the ascending ``courses`` in the order that breaks ties, and their estimates or else NaN."""
    agent._sync_catalog()
    return agent._rate(student, courses)


def rate_each(agent: ServingAgent, students: Singles, courses: Ints) -> Floats:
    """Return estimates [student, course]. Each student has a row of ascending ``courses``."""
    agent._sync_catalog()
    return agent._rate_each(students, courses)


def add_records(agent: ServingAgent, courses: Ints, counts: Floats, earned: Floats, expected: Floats) -> None:
    """Tell an agent of rewards that it cannot have one by one: their number, their mean, and its estimate."""
    agent._add_records(courses, counts, earned, expected)


def own_settings(agent: BaseAgent, given: set[str] | None) -> dict[str, Any]:
    """Return the agent's settings that were ``given`` or, if that is unknown, that are not its defaults."""
    if given is not None:
        return {name: value for name, value in asdict(agent.settings).items() if name in given}
    usual = asdict(agent._with_defaults(agent.Settings()))
    return {name: value for name, value in asdict(agent.settings).items() if value != usual[name]}


def catalog_of(agent: BaseAgent) -> Catalog:
    return agent._catalog


def saved_form(agent: BaseAgent) -> tuple[dict[str, Any], Arrays]:
    """Return the header and the arrays that ``saving.restored`` takes."""
    return agent._saved_form()
