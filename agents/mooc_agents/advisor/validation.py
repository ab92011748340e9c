"""Validates the state of a saved Advisor, before compiled code reads it."""

import numpy as np

from mooc_agents.advisor.state import EVERYONE, MAX_GUIDES, MAX_SCOUTS, NOBODY, PER_CELL, AdvisorState
from mooc_agents.base import StateSchema, require, within
from mooc_bandit_env.catalog import MAX_DEPTH

SCHEMA = StateSchema(
    changing="team scouts guides places pending met terms summit doubt gradient point",
    growing=" ".join(PER_CELL),
    infinite="optimism",
)
_LARGEST = 1e15
_NEVER_NEGATIVE = {
    "team": "guides_made published ranked_at noise guided shortfall granted spent scouted next_review",
    "scouts": "count tried variance forks",
    "guides": "count tried",
    "cells": "depth noise value_noise errors curvature students rounds born reviewed",
    "features": "spread variance",
}


def check(state: AdvisorState, most_guides: int, most_cells: int, courses: int) -> None:
    team, cells = state.team[0], len(state.cells)
    require("number of cells", 1 <= cells <= most_cells, team["cells"] == cells)
    require("number of cells", [len(getattr(state, name)) == cells for name in PER_CELL])
    require("number of guides", 0 <= team["guides"] <= team["most_guides"] == most_guides)
    require("number of courses met", within(state.met, 0, courses))
    for name, fields in _NEVER_NEGATIVE.items():
        require(repr(name), *(within(getattr(state, name)[field], 0, 2**62) for field in fields.split()))
    require("'model'", np.abs(state.model) <= _LARGEST)
    require("'team'", team["scouted"] <= state.tally["rounds"])
    _check_scouts(state, courses)
    _check_guides(state, courses)
    _check_cells(state, most_cells)


def _check_scouts(state: AdvisorState, courses: int) -> None:
    team = state.team[0]
    require("number of scouts", 0 <= team["best_scout"] < team["scouts"] <= MAX_SCOUTS)
    scouts, promoted = state.scouts[: team["scouts"]], team["promoted"]
    require("course of a scout", within(state.scouts["best_course"], NOBODY, courses - 1))
    require("scout", scouts["count"] > 0, scouts["tried"] > 0, within(scouts["depth"], 0, MAX_DEPTH))
    require("guide of a scout", within(scouts["guide"], NOBODY, team["guides"] - 1))
    require(
        "promotion",
        promoted == NOBODY or (0 <= promoted < len(scouts) and scouts[promoted]["best_course"] >= 0),
    )
    covered = 0  # From left to right, each region begins where the last one ends.
    for path, depth in scouts[["path", "depth"]].tolist():
        require(
            "region of a scout", 0 <= path < 1 << depth and int(f"{path:0{MAX_DEPTH}b}"[::-1], 2) == covered
        )
        covered += 1 << (MAX_DEPTH - depth)
    require("region of a scout", covered == 1 << MAX_DEPTH)


def _check_guides(state: AdvisorState, courses: int) -> None:
    count, pending = state.team["guides"].item(), state.pending
    guides, players = state.guides[:count], pending["player"][pending["mark"] != 0]
    require("guide", within(guides["course"], NOBODY, courses - 1), guides["tried"] > 0)
    require("guide", guides["player"] % MAX_GUIDES == np.arange(count), state.guides["player"][count:] == 0)
    require("pending play", (players == -1) | ((players >= 0) & (players % MAX_GUIDES < count)))


def _check_cells(state: AdvisorState, most_cells: int) -> None:
    """Each guide's forks must lead to cells that are its own, and to each of them once."""
    team, owners, cells = state.team[0], state.cells["guide"], len(state.cells)
    reached, forks = {EVERYONE}, set()
    for guide in range(team["guides"]):
        links = [state.guides["top"].item(guide)]
        while links:
            link = links.pop()
            require(
                "link between cells", -cells <= link < cells and link not in forks and ~link not in reached
            )
            if link >= 0:
                require("fork", 0 <= state.forks["feature"][link] < state.features.shape[1])
                forks.add(link)
                links += state.forks["below"][link].tolist()
            else:
                require("guide of a cell", owners[~link] == guide)
                reached.add(~link)
    used, due = len(reached), state.tally["due"].item()
    require("guide of a cell", owners[EVERYONE] == MAX_GUIDES, (owners != NOBODY).sum() == used)
    require("fork", forks <= reached, due == NOBODY or due in reached)
    require(
        "number of cells",
        state.tally["nodes"] == used,
        used + team["most_guides"] - team["guides"] <= most_cells,
    )
