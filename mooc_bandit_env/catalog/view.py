"""The catalogue as agents see it."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mooc_bandit_env.catalog import protocol
from mooc_bandit_env.catalog.copied import Copied
from mooc_bandit_env.catalog.lattice import Lattice
from mooc_bandit_env.catalog.listing import Listing
from mooc_bandit_env.catalog.protocol import MAX_DEPTH, Tree
from mooc_bandit_env.checks import not_finite, untensored, vector, whole
from mooc_bandit_env.compiled import Bound, Floats, Ints, Singles, call, own_copy


class Catalog:
    """The courses published so far: ``env.unwrapped.catalog``. It follows the environment as it grows.

    Ids count from 0 in order of publication. A course is a point of [0, 1]^d, and the dissimilarity of
    two courses is ``norm(weights * (a - b))``.
    """

    def __init__(self, tree: Tree, published: int, listing: Listing | None = None) -> None:
        self.published = np.array([published], np.int64)
        self.clock = np.zeros(1, np.int64)
        """Its environment's round, by which an agent can tell that nobody steps that environment."""
        self.listing = listing
        self.can_grow = False
        """Whether its environment publishes courses as rounds pass."""
        self.is_detached = False
        """Whether this is a copy that was made without its environment, so that nothing will grow it."""
        self.adopt(tree)

    def adopt(self, tree: Tree) -> None:
        self.tree, self._dim = tree, len(tree.weights)
        # Each call brings fresh arrays, always of one type, so threads share no buffer.
        bind: Any = Bound
        self._resolve = bind(_resolve_published, tree, self.published)
        self._resolve_all = bind(_resolve_all, tree, self.published)
        self._address = bind(_write_address, tree)
        self._address_all = bind(_address_all, tree)
        self._locate_all = bind(protocol.locate_all, tree)

    def __getstate__(self) -> dict[str, Any]:
        return {"tree": self.tree, "size": self.size, "listing": self.listing, "can_grow": self.can_grow}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An environment that was copied along with it takes it up afterwards."""
        Catalog.__init__(self, own_copy(state["tree"]), state["size"], state["listing"])
        self.can_grow, self.is_detached = state["can_grow"], True

    @property
    def size(self) -> int:
        """The number of courses published for the student who is waiting."""
        return int(self.published.item())

    @property
    def weights(self) -> Floats:
        """How much each feature counts in the dissimilarity."""
        return np.array(self.tree.weights)

    @property
    def feature_names(self) -> tuple[str, ...]:
        """Empty where courses have no features: they then lie on one axis, in an order that means nothing."""
        if self.listing:
            return self.listing.latest.feature_names
        return tuple(f"feature {axis + 1}" for axis in range(self._dim))

    @property
    def unit_names(self) -> tuple[str, ...]:
        """The files or platforms that are the tree's top regions; empty if there are none."""
        return self.listing.table.unit_names if self.listing else ()

    @property
    def is_real(self) -> bool:
        """Whether the courses are rows of a user's table."""
        return self.listing is not None

    @property
    def notes(self) -> tuple[str, ...]:
        """What was skipped or read as missing in the table."""
        return self.listing.notes if self.listing else ()

    @property
    def root(self) -> "Region":
        """The top of the course tree."""
        return Region(self, 0, 0)

    def title(self, course: int) -> str:
        course = self.checked_id(course)
        return self.listing.title(course) if self.listing else f"course {course}"

    def features(self, course: ArrayLike) -> Floats:
        """The point of one course, or a row for each of an array of ids."""
        ids = self.checked_ids(course)
        points = np.empty((ids.size, self._dim))
        self._locate_all.run(ids.ravel(), points)
        return points.reshape(*ids.shape, self._dim)

    def action(self, course: ArrayLike) -> Singles:
        """The action that resolves to exactly this course, now and later; a row for each of many ids."""
        if isinstance(course, int | np.integer):
            return self.unchecked_action(self.checked_id(course))
        ids = self.checked_ids(course)
        actions = np.empty((ids.size, self._dim), np.float32)
        self._address_all.run(ids.ravel(), actions)
        return actions.reshape(*ids.shape, self._dim)

    def unchecked_action(self, course: int) -> Singles:
        """``action`` for an id that the caller knows to exist, published or not."""
        action = np.empty(self._dim, np.float32)
        self._address.run(course, action)
        return action

    def resolve(self, action: ArrayLike) -> Any:
        """The id of the course that ``step`` would recommend for this action; an array for a batch."""
        points = rows_of("action", action, self._dim).astype(np.float64, order="C")
        if points.ndim == 1:
            if (course := self._resolve.run(points)) < 0:
                raise not_finite("action", action)
            return course
        courses = np.empty(points.size // self._dim, np.int64)
        self._resolve_all.run(points.reshape(-1, self._dim), courses)
        for row in np.flatnonzero(courses < 0)[:1]:
            raise not_finite(
                f"action {row}", rows_of("action", action, self._dim).reshape(-1, self._dim)[row]
            )
        return courses.reshape(points.shape[:-1])

    def checked_id(self, course: object) -> int:
        return whole("the id of a published course", course, 0, self.size - 1)

    def checked_ids(self, courses: ArrayLike) -> Ints:
        """A copy of ids in any shape, all of them published."""
        ids = np.asarray(untensored(courses))
        if ids.size:
            for extreme in (ids.min(), ids.max()) if ids.dtype.kind in "iu" else ids.flat:
                self.checked_id(extreme)
        return ids.astype(np.int64, order="C")

    def fingerprint(self, courses: int) -> str:
        """Equal for two catalogues if their trees and their first ``courses`` courses are."""
        tree = self.tree
        if isinstance(tree, Lattice):
            parts = [tree.weights, tree.axes["mask"]]
        elif isinstance(tree, Copied):
            parts = [tree.weights, tree.originals.paths, tree.originals.ticks, tree.varied]
        else:
            parts = [tree.weights, tree.paths[:courses], tree.ticks[:courses]]
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()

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
        return call(protocol.region_size, self._catalog.tree, self._catalog.size, self._handle(), self.depth)

    def course(self, rank: int) -> int:
        """The id of the region's course number ``rank``, from 0, in order of publication."""
        size = self.size
        if not size:
            raise ValueError("this region holds no published course; check its size first")
        rank = whole("rank", rank, 0, size - 1)
        return call(protocol.nth_course, self._catalog.tree, self._handle(), self.depth, rank)

    def __contains__(self, course: int) -> bool:
        path = call(protocol.path, self._catalog.tree, self._catalog.checked_id(course))
        return path & ((1 << self.depth) - 1) == self._path

    def _handle(self) -> int:
        return call(protocol.region_at, self._catalog.tree, self._path, self.depth)

    def __repr__(self) -> str:
        return f"<Region at depth {self.depth} with {self.size:,} courses>"


def _resolve_all(tree: Tree, published: Ints, actions: Floats, courses: Ints) -> None:
    for row in range(len(courses)):
        courses[row] = protocol.resolve(tree, published[0], actions[row])


def _address_all(tree: Tree, courses: Ints, actions: Singles) -> None:
    for row in range(len(courses)):
        protocol.address(tree, courses[row], actions[row])


def _resolve_published(tree: Tree, published: Ints, action: Floats) -> int:
    return protocol.resolve(tree, published[0], action)


def _write_address(tree: Tree, course: int, action: Singles) -> None:
    protocol.address(tree, course, action)


def rows_of(name: str, value: Any, length: int) -> NDArray[Any]:
    """``value`` as a numeric array: one vector of this length, or any batch of them."""
    try:
        value = np.asarray(untensored(value))
    except (TypeError, ValueError):
        return vector(name, value, (length,))
    return vector(name, value, (*value.shape[:-1], length))


def capacity_of(tree: Tree) -> int:
    """How many course ids a tree has, published or not."""
    if isinstance(tree, Copied):
        return len(tree.leaf_depths) << tree.copy_bits
    return 1 << len(tree.levels) if isinstance(tree, Lattice) else len(tree.paths)
