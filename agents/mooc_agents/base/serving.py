"""What a ``Recommender`` needs of its agent, beyond the methods that users call.

Nothing here checks its input or takes the agent's lock.
"""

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


def catalog_of(agent: BaseAgent) -> Catalog:
    return agent._catalog


def saved_form(agent: BaseAgent) -> tuple[dict[str, Any], Arrays]:
    """Return the header and the arrays that ``saving.restored`` takes."""
    return agent._saved_form()
