import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers

from ecosystem_kit import IDS, KINDS, arguments_of
from mooc_bandit_env.envs.vector.env import MOOCCourseVectorEnv


def assert_same(ours, theirs):
    """Equal to the last bit, in dtype too, through tuples, dicts and arrays of arrays."""
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        ours, theirs = [ours[key] for key in theirs], list(theirs.values())
    elif theirs is None or (isinstance(theirs, np.ndarray) and theirs.dtype != object):
        np.testing.assert_array_equal(ours, theirs, strict=True)
        return
    for one, other in zip(ours, theirs, strict=True):
        assert_same(one, other)


class NoRoundAtReset(gym.Wrapper):
    """Our vector environments mask out the keys that a single one's reset fills with placeholders."""

    def reset(self, **arguments):
        student, info = self.env.reset(**arguments)
        return student, {key: info[key] for key in ("courses", "action_mask") if key in info}


def pair(name, copies, mode=AutoresetMode.NEXT_STEP, **arguments):
    ours = gym.make_vec(name, copies, autoreset_mode=mode, **arguments)
    return ours, gym.make_vec(name, copies, "sync", {"autoreset_mode": mode}, [NoRoundAtReset], **arguments)


def step_both(ours, theirs, steps):
    for _ in range(steps):
        actions = theirs.action_space.sample()
        if actions.ndim == 2:
            actions *= 1.2
        outcome = theirs.step(actions)
        assert_same(ours.step(actions), outcome)
    return outcome


def start_both(ours, theirs, seed=3):
    theirs.action_space.seed(0)
    assert_same(ours.reset(seed=seed), theirs.reset(seed=seed))


@pytest.mark.parametrize("name", IDS)
def test_every_id_matches_sync_over_two_episodes(name):
    ours, theirs = pair(name, 20, horizon=30, **({"courses": 200} if "Late" in name else {}))
    assert isinstance(ours, MOOCCourseVectorEnv)
    assert ours.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    assert (ours.observation_space, ours.action_space) == (theirs.observation_space, theirs.action_space)
    start_both(ours, theirs)
    step_both(ours, theirs, 70)


@pytest.mark.parametrize(
    ("copies", "arguments"),
    [
        (150, {}),
        (70, {"courses": 1, "growth": 300, "noise": "stars"}),
        (30, {"courses": 10**6, "growth": 10**12, "course_dim": 3, "scenario": "flat"}),
        (30, {"courses": 3, "growth": 10**8, "course_dim": 1, "context_dim": 1}),
    ],
)
def test_blocks_match_sync_at_any_catalogue_size(copies, arguments):
    ours, theirs = pair("MOOCCourse-v0", copies, horizon=150, **arguments)
    start_both(ours, theirs)
    step_both(ours, theirs, 155)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_world_matches_sync(kind, tmp_path):
    ours, theirs = pair("MOOCCourse-v0", 3, horizon=9, max_episode_steps=7, **arguments_of(kind, tmp_path))
    start_both(ours, theirs, seed=[5, 1, 5])
    step_both(ours, theirs, 20)


@pytest.mark.parametrize("name", ["MOOCCourse-v0", "MOOCCourseDiscrete-v0"])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_copies_out_of_step_match_sync_in_every_autoreset_mode(name, mode):
    ours, theirs = pair(name, 20, mode, horizon=7)
    assert ours.metadata["autoreset_mode"] is mode
    start_both(ours, theirs)
    for step in range(30):
        chosen = step_both(ours, theirs, 1)[3] & (mode is AutoresetMode.DISABLED)
        chosen[step % 20] |= step % 3 == 2
        if chosen.any():
            assert_same(*(envs.reset(options={"reset_mask": chosen}) for envs in (ours, theirs)))
    assert_same(ours.reset(), theirs.reset())


def test_a_reset_is_no_round():
    envs = gym.make_vec("MOOCCourse-v0", 2, horizon=4)
    envs.reset(seed=0)
    outcomes = [envs.step(np.zeros((2, 10))) for _ in range(4)]
    outcomes.append(envs.step(np.full((2, 10), np.nan)))
    outcomes += [envs.step(np.zeros((2, 10))) for _ in range(4)]
    assert ["regret" in info for *_, info in outcomes] == [True] * 4 + [False] + [True] * 4
    assert [outcome[3][0] for outcome in outcomes] == [0, 0, 0, 1, 0, 0, 0, 0, 1]
    assert not outcomes[4][1].any()
    assert outcomes[5][4]["courses"].tolist() == [11_352] * 2


@pytest.mark.parametrize(
    ("name", "actions", "message"),
    [
        ("MOOCCourseToy-v0", [[0.0], [np.inf]], "copy 1"),
        ("MOOCCourseToy-v0", [0.0, 0.0], "shape"),
        ("MOOCCourseDiscrete-v0", [0, 128], "0 to 127"),
        ("MOOCCourseDiscrete-v0", [0, -1], "0 to 127"),
        ("MOOCCourseDiscrete-v0", [0, 0.5], "0 to 127"),
    ],
)
def test_a_bad_action_moves_no_copy(name, actions, message):
    ours, theirs = pair(name, 2)
    start_both(ours, theirs)
    with pytest.raises(ValueError, match=message):
        ours.step(actions)
    step_both(ours, theirs, 2)


def test_misuse_is_named():
    envs = gym.make_vec("MOOCCourseToy-v0", 2, horizon=1, autoreset_mode="Disabled")
    with pytest.raises(gym.error.ResetNeeded, match="before step"):
        envs.step(np.zeros((2, 1)))
    with pytest.raises(ValueError, match="each of the 2 copies"):
        envs.reset(seed=[1])
    envs.reset()
    envs.step(np.zeros((2, 1)))
    with pytest.raises(gym.error.ResetNeeded, match="reset_mask"):
        envs.step(np.zeros((2, 1)))
    with pytest.raises(ValueError, match="num_envs"):
        gym.make_vec("MOOCCourseToy-v0", 0)
    with pytest.raises(ValueError, match="did you mean 'NextStep'"):
        gym.make_vec("MOOCCourseToy-v0", 1, autoreset_mode="next_step")


def test_results_are_the_callers_to_keep_and_a_pickle_goes_on():
    envs = gym.make_vec("MOOCCourse-v0", 20)
    envs.reset(seed=0)
    actions = np.full((20, 10), 0.3)
    first = envs.step(actions)
    kept, twin = pickle.loads(pickle.dumps((first, envs)))
    assert_same(envs.step(actions), twin.step(actions))
    assert_same(first, kept)
    assert (actions == 0.3).all()


def test_async_mode_and_the_usual_wrappers_agree():
    def wrapped(envs):
        envs = wrappers.RescaleAction(wrappers.RecordEpisodeStatistics(envs), *np.float32([0, 1]))
        return wrappers.NormalizeReward(wrappers.NormalizeObservation(wrappers.ClipAction(envs)))

    ours = wrapped(gym.make_vec("MOOCCourse-v0", 2, horizon=5))
    theirs = wrapped(gym.make_vec("MOOCCourse-v0", 2, "async", wrappers=[NoRoundAtReset], horizon=5))
    start_both(ours, theirs)
    for _ in range(11):
        outcomes = [envs.step(np.full((2, 10), 0.6, np.float32)) for envs in (ours, theirs)]
        for *_, info in outcomes:
            info.get("episode", {}).pop("t", None)
        assert_same(*outcomes)
    assert outcomes[0][4]["episode"]["l"].tolist() == [5, 5]
    theirs.close()


def test_copies_render():
    envs = gym.make_vec("MOOCCourseToy-v0", 2, render_mode="ansi")
    envs.reset(seed=0)
    assert len(set(envs.render())) == 2


def test_the_seeds_are_reported_as_by_a_sync_vector():
    ours, theirs = (gym.make_vec("mooc_bandit_env:MOOCCourse-v0", 3, mode) for mode in (None, "sync"))
    for seed, expected in ((5, (5, 6, 7)), (None, (5, 6, 7)), ([9, None, 1], (9, 6, 1))):
        ours.reset(seed=seed), theirs.reset(seed=seed)
        assert ours.np_random_seed == theirs.np_random_seed == expected
