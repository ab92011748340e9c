"""The catalogue as agents see it."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mooc_bandit_env.catalog import protocol
from mooc_bandit_env.catalog.lattice import Lattice
from mooc_bandit_env.catalog.listing import Listing
from mooc_bandit_env.catalog.protocol import MAX_DEPTH, Tree
from mooc_bandit_env.checks import not_finite, vector, whole
from mooc_bandit_env.compiled import Bound, Floats, Ints, Singles, call


class Catalog:
    """The courses published so far: ``env.unwrapped.catalog``. It follows the environment as it grows.

    Ids count from 0 in order of publication. A course is a point of [0, 1]^d, and the dissimilarity of
    two courses is ``norm(weights * (a - b))``.
    """

    def __init__(self, tree: Tree, published: int, listing: Listing | None = None) -> None:
        self.published = np.array([published], np.int64)
        self.listing = listing
        self._point = np.empty(len(tree.weights))
        self._action = np.empty(len(tree.weights), np.float32)
        self.adopt(tree)

    def adopt(self, tree: Tree) -> None:
        self.tree = tree
        self._resolve = Bound(_resolve_published, tree, self.published, self._point)
        self._address = Bound(_write_address, tree, self._action)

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
        if self.listing:
            return self.listing.table.feature_names
        return tuple(f"feature {axis + 1}" for axis in range(len(self._point)))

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
        ids = np.asarray(course)
        if ids.size:
            for extreme in (ids.min(), ids.max()) if ids.dtype.kind in "iu" else ids.flat:
                self.checked_id(extreme)
        points = np.empty((ids.size, len(self._point)))
        call(protocol.locate_all, self.tree, ids.astype(np.int64).ravel(), points)
        return points.reshape(*ids.shape, len(self._point))

    def action(self, course: int) -> Singles:
        """The action that resolves to exactly this course, now and at every later round."""
        return self.unchecked_action(self.checked_id(course)).copy()

    def unchecked_action(self, course: int) -> Singles:
        """``action`` for an id that the caller knows to exist, published or not, in a reused buffer."""
        self._address.run(course)
        return self._action

    def resolve(self, action: ArrayLike) -> int:
        """The course that ``step`` would recommend for this action."""
        self._point[:] = vector("action", action, self._point.shape)
        course: int = self._resolve.run()
        if course < 0:
            raise not_finite("action", action)
        return course

    def checked_id(self, course: object) -> int:
        return whole("the id of a published course", course, 0, self.size - 1)

    def fingerprint(self, courses: int) -> str:
        """Equal for two catalogues if their trees and their first ``courses`` courses are."""
        tree = self.tree
        if isinstance(tree, Lattice):
            parts = [tree.weights, tree.axes["mask"]]
        else:
            parts = [tree.weights, tree.paths[:courses], tree.ticks[:courses]]
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()

    def __repr__(self) -> str:
        kind = "real" if self.is_real else "generated"
        return f"<Catalog of {self.size:,} {kind} courses with {len(self._point)} features>"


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


def _resolve_published(tree: Tree, published: Ints, action: Floats) -> int:
    return protocol.resolve(tree, published[0], action)


def _write_address(tree: Tree, action: Singles, course: int) -> None:
    protocol.address(tree, course, action)
