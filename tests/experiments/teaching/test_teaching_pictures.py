"""The recorder against a plain loop, and the figures against the recording."""

import io

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

import mooc_agents
from mooc_experiments import teaching
from mooc_experiments.teaching.lessons import LESSONS


@pytest.fixture(scope="module")
def recording():
    return teaching.record("rht", horizon=120)


def walk(node):
    return [node, *(below for child in node.children for below in walk(child))]


@pytest.mark.parametrize(
    ("name", "settings"),
    [("rht", {}), ("dsrht", {"z": 3}), ("hct", {}), ("acr", {}), ("acr", {"exact": True})],
)
def test_a_recording_holds_the_trees_of_an_agent_in_a_plain_loop(name, settings):
    recording = teaching.record(name, horizon=140, seed=3, env={"world_seed": 5}, **settings)
    env = gym.make("mooc_bandit_env:MOOCCourseToy-v0", horizon=140, world_seed=5)
    agent = getattr(mooc_agents, name.upper())(env, seed=3, **{**LESSONS[name].settings, **settings})
    student, _ = env.reset(seed=3)
    for frame, regret in zip(recording._frames, recording.regret, strict=True):
        action = agent.act(student)
        for cell in frame.cells:
            nodes = walk(agent.tree([(cell.low + cell.high) / 2]))
            for node, kept in zip(nodes, recording._walk(cell.root), strict=True):
                assert (kept.depth, kept.plays, kept.estimate) == (node.depth, node.count, node.estimate)
                assert kept.low <= recording._features[node.region.course(node.region.size - 1)] < kept.high
        following, reward, _, _, info = env.step(action)
        agent.update(student, action, reward)
        assert (frame.course, frame.reward, regret) == (info["course"], reward, info["regret"])
        assert frame.cells[frame.cell].low <= student[0] <= frame.cells[frame.cell].high
        student = following

        *passed, played = (recording._nodes[index] for index in frame.path)
        assert played.low <= recording._features[frame.course] < played.high
        if name == "hct":
            assert all(kept.terms[0] <= kept.terms[1] for kept in passed[1:])
            assert not played.children or played.terms[0] > played.terms[1]
        else:
            assert not played.children


def test_the_surface_is_the_world_that_was_played():
    recording = teaching.record("rht", horizon=60, env={"world_seed": 5, "noise": "none"})
    image = teaching.plot_surface(recording).axes[0].images[0]
    rewards = image.get_array()
    assert image.origin == "lower"
    for frame in recording._frames:
        row, column = np.multiply((recording._features[frame.course], frame.student), rewards.shape).astype(
            int
        )
        assert rewards[row, column] == pytest.approx(frame.reward, abs=0.04)


def test_the_tree_figure_shows_the_played_path_only_in_the_cell_that_played(recording):
    frame = recording._frames[99]
    (path,) = teaching.plot_tree(recording, 100).axes[0].lines
    depths, middles = path.get_data()
    assert list(depths) == list(range(len(frame.path)))
    assert abs(middles[-1] - recording._features[frame.course]) <= 0.5 ** (depths[-1] + 1)
    assert not teaching.plot_tree(recording, 100, student=(frame.student + 0.5) % 1).axes[0].lines


def test_the_regret_figure_keeps_labels_as_text(recording):
    labels = [r"$\nonsense$", "_hidden"]
    figure = teaching.plot_regret(recording, recording, labels=labels)
    figure.savefig(io.BytesIO())
    (axes,) = figure.axes
    assert [text.get_text() for text in axes.get_legend().get_texts()] == [*labels, "Random"]
    ours, _, random = (line.get_ydata()[-1] for line in axes.lines)
    assert ours == pytest.approx(recording.regret.sum())
    assert ours < random


def test_an_animation_has_a_frame_for_each_round(recording, tmp_path):
    teaching.save_animation(recording, tmp_path / "a.gif", rounds=[1, 50, 120], fps=2, dpi=30)
    with Image.open(tmp_path / "a.gif") as animation:
        assert (animation.n_frames, animation.info["duration"], animation.info["loop"]) == (3, 500, 0)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda _: teaching.record("random"), "only these agents show one: rht, dsrht, hct, acr"),
        (lambda _: teaching.record(horizon=10**9), "from 1 to 5,000"),
        (lambda _: teaching.record(horizon=9, env={"courses": 10**5}), "lower courses or growth"),
        (lambda _: teaching.record(env={"context_dim": 2}), "unknown argument of the toy environment"),
        (lambda _: teaching.record(horizon=9, n_slices=100), "lower n_slices"),
        (lambda _: teaching.record("acr", horizon=9, radius=0.001), "raise radius"),
        (lambda _: teaching.record("dsrht", horizon=9, z=20), "lower z"),
        (lambda recording: teaching.plot_round(recording, 0), "round must be a whole number from 1 to 120"),
        (lambda recording: teaching.plot_tree(recording, student=2), "student must be a number"),
        (lambda recording: teaching.plot_regret(recording, labels=["a", "b"]), "a name for each"),
        (lambda recording: teaching.save_animation(recording, "a.mp4"), r"end in \.gif"),
        (lambda recording: teaching.save_animation(recording, "a.gif", rounds=[]), "from 1 to 300 rounds"),
    ],
)
def test_mistakes_are_named(recording, mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake(recording)
