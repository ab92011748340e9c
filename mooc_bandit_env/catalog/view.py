"""The catalogue as agents see it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mooc_bandit_env.catalog import protocol, sphere
from mooc_bandit_env.catalog.boxes import box_of
from mooc_bandit_env.catalog.listing import Listing
from mooc_bandit_env.catalog.protocol import MAX_DEPTH, Tree
from mooc_bandit_env.catalog.state import CatalogState
from mooc_bandit_env.checks import not_finite, untensored, vector, whole
from mooc_bandit_env.compiled import Floats, Ints, Singles, call, own_copy

_MOST_SCANNED = 512
"""For more neighbours than this, sorting all courses is quicker than keeping the best so far in order."""


class Catalog:
    """The courses published so far: ``env.unwrapped.catalog``. It follows the environment as it grows.

    Ids count from 0 in order of publication. A course is a point of [0, 1]^d, and the dissimilarity of
    two courses is ``norm(weights * (a - b))``.
    """

    def __init__(self, tree: Tree, published: int, listing: Listing | None = None) -> None:
        self._state = CatalogState(tree, published, listing)

    def __getstate__(self) -> dict[str, Any]:
        state = self._state
        return {"tree": state.tree, "size": self.size, "listing": state.listing, "can_grow": state.can_grow}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """The copy is detached, until an environment that was copied along with it takes it up."""
        self._state = CatalogState(own_copy(stored["tree"]), stored["size"], stored["listing"])
        self._state.can_grow, self._state.is_detached = stored["can_grow"], True

    @property
    def size(self) -> int:
        """The number of courses published for the student who is waiting."""
        return int(self._state.published.item())

    @property
    def weights(self) -> Floats:
        """How much each feature counts in the dissimilarity."""
        return np.array(self._state.tree.weights)

    @property
    def feature_names(self) -> tuple[str, ...]:
        """Empty where courses have no features: they then lie on one axis, in an order that means nothing."""
        if self._state.listing:
            return self._state.listing.latest.feature_names
        return tuple(f"feature {axis + 1}" for axis in range(self._state.dim))

    @property
    def unit_names(self) -> tuple[str, ...]:
        """The files or platforms that are the tree's top regions; empty if there are none."""
        return self._state.listing.table.unit_names if self._state.listing else ()

    @property
    def is_real(self) -> bool:
        """Whether the courses are rows of a user's table."""
        return self._state.listing is not None

    @property
    def shares_space(self) -> bool:
        """Whether students and courses are embeddings of one space. `similarity` and `nearest` need that."""
        return isinstance(self._state.tree, sphere.Sphere)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was skipped or read as missing in the table."""
        return self._state.listing.notes if self._state.listing else ()

    @property
    def root(self) -> "Region":
        """The top of the course tree."""
        return Region(self, 0, 0)

    def title(self, course: int) -> str:
        course = self.checked_id(course)
        return self._state.listing.title(course) if self._state.listing else f"course {course}"

    def features(self, course: ArrayLike) -> Floats:
        """The point of one course, or a row for each of an array of ids."""
        ids = self.checked_ids(course)
        points = np.empty((ids.size, self._state.dim))
        self._state.locate_all.run(ids.ravel(), points)
        return points.reshape(*ids.shape, self._state.dim)

    def action(self, course: ArrayLike) -> Singles:
        """The action that resolves to exactly this course, now and later; a row for each of many ids."""
        if isinstance(course, int | np.integer):
            return self._state.action(self.checked_id(course))
        ids = self.checked_ids(course)
        actions = np.empty((ids.size, self._state.dim), np.float32)
        self._state.address_all.run(ids.ravel(), actions)
        return actions.reshape(*ids.shape, self._state.dim)

    def resolve(self, action: ArrayLike) -> Any:
        """The id of the course that ``step`` would recommend for this action; an array for a batch."""
        points = rows_of("action", action, self._state.dim).astype(np.float64, order="C")
        if points.ndim == 1:
            if (course := self._state.resolve.run(points)) < 0:
                raise not_finite("action", action)
            return course
        courses = np.empty(points.size // self._state.dim, np.int64)
        self._state.resolve_all.run(points.reshape(-1, self._state.dim), courses)
        for row in np.flatnonzero(courses < 0)[:1]:
            raise not_finite(
                f"action {row}", rows_of("action", action, self._state.dim).reshape(-1, self._state.dim)[row]
            )
        return courses.reshape(points.shape[:-1])

    def similarity(self, student: ArrayLike, courses: ArrayLike) -> Any:
        """The cosine of a student's embedding and that of a published course, or of each of an array of ids.

        It is 0 where either is all zeros. `student` is an observation; a batch of them gives a row for each.
        """
        points, ids = self._directions(student), self.checked_ids(courses)
        values = np.empty((len(points), ids.size))
        for point, row in zip(points, values, strict=True):
            self._state.cosines.run(point, ids.ravel(), row)
        return values.reshape((*np.shape(student)[:-1], *ids.shape))[()]

    def nearest(self, student: ArrayLike, k: int = 1) -> Ints:
        """The ids of the `k` published courses with the highest `similarity`, or of all if they are fewer.

        The most similar comes first, and the lower id wins a tie. A batch of students gives a row for each.
        """
        points = self._directions(student)
        found = np.empty((len(points), min(whole("k", k, 1), self.size)), sphere.FOUND)
        for point, row in zip(points, found, strict=True):
            if len(row) <= _MOST_SCANNED:
                self._state.most_similar.run(point, row)
            else:
                order = np.argsort(-self.similarity(point, np.arange(self.size)), kind="stable")
                row["course"] = order[: len(row)]
        return found["course"].reshape(*np.shape(student)[:-1], found.shape[1]).copy()

    def _directions(self, student: ArrayLike) -> Floats:
        """Observations as checked rows."""
        if not self.shares_space:
            raise ValueError(
                "students and courses share no space here, so they have no similarity; check "
                "catalog.shares_space, which is true in an EmbeddedWorld"
            )
        points = rows_of("student", student, self._state.dim).astype(np.float64, order="C")
        if points.size and not 0 <= points.min() <= points.max() <= 1:
            raise ValueError(
                f"student must be an observation, with numbers in [0, 1], and has some from {points.min():g} "
                f"to {points.max():g}; for an embedding of length 1, give (1 + embedding) / 2"
            )
        return points.reshape(-1, self._state.dim)

    def checked_id(self, course: object) -> int:
        return whole("the id of a published course", course, 0, self.size - 1)

    def checked_ids(self, courses: ArrayLike) -> Ints:
        """A copy of ids in any shape, all of them published."""
        ids = np.asarray(untensored(courses))
        if ids.size:
            for extreme in (ids.min(), ids.max()) if ids.dtype.kind in "iu" else ids.flat:
                self.checked_id(extreme)
        return ids.astype(np.int64, order="C")

    def __repr__(self) -> str:
        kind = "real" if self.is_real else "generated"
        return f"<Catalog of {self.size:,} {kind} courses with {len(self.feature_names) or 'no'} features>"


@dataclass(frozen=True)
class Region:
    """A node of the course tree. Start from ``catalog.root``; a region stays valid as courses arrive."""

    _catalog: Catalog
    depth: int
    _path: int

    @property
    def children(self) -> tuple["Region", ...]:
        """The two halves, either of which may be empty."""
        if self.depth == MAX_DEPTH:
            return ()
        return tuple(
            Region(self._catalog, self.depth + 1, self._path | side << self.depth) for side in (0, 1)
        )

    @property
    def size(self) -> int:
        """The number of published courses in the region."""
        return call(protocol.region_size, self._tree, self._catalog.size, self._handle(), self.depth)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest corner of the region's box in [0, 1]^d. It holds its future courses too.

        A level halves one axis, unless it only parts platforms, or courses with equal features.
        """
        return box_of(state_of(self._catalog), self._path, self.depth)

    @property
    def centre(self) -> Floats:
        """The middle of `bounds`. There need be no course there."""
        low, high = self.bounds
        return (low + high) / 2

    @property
    def diameter(self) -> float:
        """The dissimilarity of the corners of `bounds`, which no two of the region's courses exceed."""
        low, high = self.bounds
        return float(np.linalg.norm(self._catalog.weights * (high - low)))

    def course(self, rank: int) -> int:
        """The id of the region's course number ``rank``, from 0, in order of publication."""
        size = self.size
        if not size:
            raise ValueError("this region holds no published course; check its size first")
        rank = whole("rank", rank, 0, size - 1)
        return call(protocol.nth_course, self._tree, self._handle(), self.depth, rank)

    def __contains__(self, course: int) -> bool:
        path = call(protocol.path, self._tree, self._catalog.checked_id(course))
        return path & ((1 << self.depth) - 1) == self._path

    @property
    def _tree(self) -> Tree:
        return state_of(self._catalog).tree

    def _handle(self) -> int:
        return call(protocol.region_at, self._tree, self._path, self.depth)

    def __repr__(self) -> str:
        return f"<Region at depth {self.depth} with {self.size:,} courses>"


def state_of(catalog: Catalog) -> CatalogState:
    """The data behind a catalogue, for environments and kernels. It holds unpublished courses too."""
    return catalog._state


def rows_of(name: str, value: Any, length: int) -> NDArray[Any]:
    """``value`` as a numeric array: one vector of this length, or any batch of them."""
    try:
        value = np.asarray(untensored(value))
    except (TypeError, ValueError):
        return vector(name, value, (length,))
    return vector(name, value, (*value.shape[:-1], length))
