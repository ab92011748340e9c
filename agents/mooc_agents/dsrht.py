"""RHT over distributed storage (Hou et al., Algorithm 4). The kernels are those of ``rht.py``."""

from dataclasses import dataclass
from typing import Any, Self

from mooc_agents import rht
from mooc_agents.base import integer, read_problem
from mooc_agents.trees import NODE, defaults, proofs

__all__ = ["DSRHT"]

_MAX_Z = 30


@dataclass(frozen=True)
class _Settings(rht.RHTSettings):
    z: int = integer("the depth of the storage units; that of the platforms where there are some", 0, 1000)


class DSRHT(rht.RHT):
    """RHT that keeps no statistics above depth z, and starts each round at the unit of largest estimate.

    The units are the 2^z regions at depth z: in a catalogue of several platforms, the platforms. Empty
    units are never chosen. With ``z=0`` this is RHT, choice for choice.
    """

    Settings = _Settings

    @classmethod
    def theory(
        cls, env: Any, *, seed: int | None = None, alpha: float | None = None, **settings: Any
    ) -> Self:
        """The agent with the constants of Theorem 2 and the z of Theorem 3, except for any given here."""
        problem = read_problem(env)
        horizon = cls.Settings.checked(cls.__name__, settings).horizon or problem.horizon
        z = proofs.theorem_unit_depth(
            horizon, problem.context_dim, problem.course_dim, proofs.exponent(problem, alpha)
        )
        return super().theory(env, seed=seed, alpha=alpha, **{"z": z, **settings})

    @property
    def _unit_depth(self) -> int:
        return int(self.settings.z)

    def _with_defaults(self, settings: Any) -> Any:
        settings = super()._with_defaults(settings)
        z = defaults.unit_depth(self._problem, settings.horizon, settings.n_slices, settings.cells)
        settings = settings.filled(z=z)
        if settings.z > _MAX_Z:
            raise ValueError(
                f"z={settings.z} means {2.0**settings.z:.2g} storage units, about "
                f"{2.0 ** (settings.z - 29) * NODE.itemsize:.3g} GiB for each cell of students; "
                f"the limit is z={_MAX_Z}, so lower z"
            )
        return settings
