"""What a catalogue knows and does not show, such as the courses that are still to be published."""

import hashlib
from functools import cached_property

import numpy as np

from mooc_bandit_env.catalog import protocol, sphere
from mooc_bandit_env.catalog.copied import Copied
from mooc_bandit_env.catalog.lattice import Lattice
from mooc_bandit_env.catalog.listing import Listing
from mooc_bandit_env.catalog.protocol import Tree
from mooc_bandit_env.catalog.trie_building import TreeLevels, plan_levels
from mooc_bandit_env.compiled import Bound, Floats, Ints, Singles

STEPS = [0]
"""How often any environment of this process has been stepped."""


class CatalogState:
    """The data behind a ``Catalog``, which its environment updates and the built-in agents' kernels read.

    It shares no memory with the environment's random streams or with the oracle's searches.

    Attributes:
        tree: The tree over all courses, published or not.
        published: An array of length 1 with the number of published courses. The environment writes to it.
        listing: The table of real courses; None for a generated catalogue.
        round: The environment's round, by which an agent can tell that nobody steps that environment.
        can_grow: Whether the environment publishes courses as rounds pass.
        is_detached: Whether this is a copy that was made without its environment, so that it never grows.
    """

    def __init__(self, tree: Tree, published: int, listing: Listing | None) -> None:
        self.published = np.array([published], np.int64)
        self.round, self.can_grow, self.is_detached = 0, False, False
        self.set_courses(tree, listing)

    def set_courses(self, tree: Tree, listing: Listing | None) -> None:
        self.tree, self.listing, self.dim = tree, listing, len(tree.weights)
        vars(self).pop("levels", None)
        # Each call brings fresh arrays, always of one type, so threads share no buffer.
        self.resolve = Bound(_resolve_published, tree, self.published)
        self.resolve_all = Bound(_resolve_all, tree, self.published)
        self._address = Bound(protocol.address, tree)
        self.address_all = Bound(_address_all, tree)
        self.locate_all = Bound(protocol.locate_all, tree)
        self.most_similar = Bound(sphere.most_similar, tree, self.published)
        self.cosines = Bound(sphere.cosines, tree)

    @cached_property
    def levels(self) -> TreeLevels:
        """Those of a tree of listed courses. Without a table, they are planned again as ``trie_over`` did."""
        if self.listing:
            return self.listing.levels
        return plan_levels(self.tree.ticks / protocol.TICKS, self.tree.weights, 1)

    def action(self, course: int) -> Singles:
        """The action of a course, published or not. The caller must know that the id exists."""
        action = np.empty(self.dim, np.float32)
        self._address.run(course, action)
        return action

    def fingerprint(self, courses: int) -> str:
        """A digest that is equal for two catalogues if their trees and first ``courses`` courses are."""
        tree = self.tree
        if isinstance(tree, Lattice):
            parts = [tree.weights, tree.axes["mask"]]
        elif isinstance(tree, Copied):
            parts = [tree.weights, tree.originals.paths, tree.originals.ticks, tree.varied]
        else:
            parts = [tree.weights, tree.paths[:courses], tree.ticks[:courses]]
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()


def capacity_of(tree: Tree) -> int:
    """How many course ids a tree has, published or not."""
    if isinstance(tree, Copied):
        return len(tree.leaf_depths) << tree.copy_bits
    return 1 << len(tree.levels) if isinstance(tree, Lattice) else len(tree.paths)


def with_own_workspace(tree: Tree) -> Tree:
    """The same tree, with copies of the arrays in which a search leaves its target and its answer."""
    if isinstance(tree, Lattice):
        return tree._replace(axes=tree.axes.copy())
    if isinstance(tree, Copied):
        originals, lattice = with_own_workspace(tree.originals), with_own_workspace(tree.lattice)
        return tree._replace(originals=originals, lattice=lattice, place=tree.place.copy())
    if isinstance(tree, sphere.Sphere):
        return tree._replace(wanted=tree.wanted.copy(), query=tree.query.copy(), best=tree.best.copy())
    return tree._replace(wanted=tree.wanted.copy(), pending=tree.pending.copy())


def _resolve_published(tree: Tree, published: Ints, action: Floats) -> int:
    return protocol.resolve(tree, published[0], action)


def _resolve_all(tree: Tree, published: Ints, actions: Floats, courses: Ints) -> None:
    for row in range(len(courses)):
        courses[row] = protocol.resolve(tree, published[0], actions[row])


def _address_all(tree: Tree, courses: Ints, actions: Singles) -> None:
    for row in range(len(courses)):
        protocol.address(tree, courses[row], actions[row])
