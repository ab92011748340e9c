"""``mooc-bandit explain``, and its page in a real browser with no network."""

import math
import os
import shutil

import gymnasium as gym
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright
from typer.testing import CliRunner

import mooc_agents
from mooc_experiments.cli import build_app
from mooc_experiments.teaching.lessons import LESSONS

ROUNDS = 300
LAPTOP = {"viewport": {"width": 1366, "height": 768}}
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
expect.set_options(timeout=30_000)


def explain(*arguments):
    return CliRunner().invoke(build_app(), ["explain", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def pages(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    for agent in LESSONS:
        explain(agent, "--horizon", ROUNDS, "--out", folder)
    return folder


@pytest.fixture
def visit(browser, pages):
    """Opens an agent's page. A script error, or a request for anything else, fails the test."""
    contexts, problems = [], []

    def open_page(agent, device=LAPTOP):
        contexts.append(browser.new_context(offline=True, **device))
        page, address = contexts[-1].new_page(), (pages / f"explain-{agent}.html").as_uri()
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: problems.append(message.text))
        page.on("request", lambda sent: sent.url.startswith((address, "data:")) or problems.append(sent.url))
        page.goto(address)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not problems


def choice_at(name, round):
    """From a plain loop: the nodes on the way to that round's course, its feature, and the regret so far."""
    env = gym.make("mooc_bandit_env:MOOCCourseToy-v0", horizon=ROUNDS)
    agent = getattr(mooc_agents, name.upper())(env, seed=0, **LESSONS[name].settings)
    (student, _), regret = env.reset(seed=0), 0.0
    for now in range(1, round + 1):
        action = agent.act(student)
        way = [agent.tree(student)] if now == round else []
        following, reward, _, _, info = env.step(action)
        agent.update(student, action, reward)
        student, regret = following, regret + info["regret"]
    while way[-1].children:
        way += [child for child in way[-1].children if info["course"] in child.region]
    return way, env.unwrapped.catalog.features(info["course"])[0], regret


def middle_of(page, depth, feature):
    page.locator("#tree").scroll_into_view_if_needed()
    box = page.evaluate(
        "key => document.querySelector(`[data-key='${key}']`).getBoundingClientRect().toJSON()",
        f"{depth}:{math.floor(feature * 2**depth)}",
    )
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def assert_shows(page, node):
    expect(page.locator("#node-title")).to_contain_text(f"Depth {node.depth}:")
    rows = {
        "count": node.count,
        "mean": node.mean,
        **node.terms,
        "bound": node.bound,
        "estimate": node.estimate,
    }
    shown = {name: float(page.locator(f"#row-{name} td").first.inner_text()) for name in rows}
    assert shown == pytest.approx(rows, abs=6e-4)


@pytest.mark.parametrize("agent", LESSONS)
def test_pointing_at_a_node_shows_the_real_agents_numbers(visit, agent):
    page = visit(agent)
    page.locator("#round").fill("280")
    way, feature, regret = choice_at(agent, 280)
    page.mouse.move(*middle_of(page, 2, feature))
    assert_shows(page, way[2])
    expect(page.locator("#verdict")).to_contain_text("Chosen")
    expect(page.locator("#story")).to_contain_text(f"the course at {feature:.2f}")
    expect(page.locator("#regret")).to_contain_text(f"{agent.upper()} {regret:.1f}")
    page.mouse.move(*middle_of(page, 1, 1 - feature))
    expect(page.locator("#verdict")).to_contain_text("Passed over")

    broken = page.evaluate(
        """() => [1, 2, 3, 5, 8, 16, 40, 300].filter((round) => {
            change({ round, hovered: null });
            const drawn = document.querySelector("main").innerHTML.replace(/data:[^"]*/, "");
            return /NaN|undefined|null/.test(drawn);
        })"""
    )
    assert broken == []


def test_by_mouse(visit):
    page = visit("rht")
    clock, cell = page.locator("#clock"), page.locator("#cell")
    assert page.evaluate("document.querySelector('#score').getBoundingClientRect().bottom <= innerHeight")
    expect(clock).to_have_text("Round 75 of 300")
    page.locator("#round").fill("1")
    page.get_by_label("Next round").click()
    expect(clock).to_have_text("Round 2 of 300")
    page.get_by_label("Previous round").click()
    expect(page.locator("#published")).to_have_text("8 courses")
    expect(page.locator(".new-course")).to_have_attribute("d", "")

    page.locator("#round").click()
    assert 140 < int(page.locator("#round").input_value()) < 160
    page.locator("#surface").click(position={"x": 70, "y": 100})
    assert float(cell.input_value()) == pytest.approx(0.1)
    page.mouse.click(*middle_of(page, 0, 0))
    earlier = int(page.locator("#row-count td").first.inner_text())

    page.get_by_label("Speed").select_option("100")
    page.get_by_role("button", name="Play").click()
    expect(clock).to_have_text("Round 300 of 300")
    expect(page.locator("#play")).to_have_text("Play")
    expect(page.locator("#node-title")).to_contain_text("Depth 0")
    assert int(page.locator("#row-count td").first.inner_text()) > earlier
    expect(page.locator("#published")).to_have_text("128 courses")
    assert page.locator(".new-course").get_attribute("d").count("M") > 0


def test_by_keyboard(visit):
    page = visit("rht")
    clock, press = page.locator("#clock"), page.keyboard.press
    press("ArrowRight")
    expect(clock).to_have_text("Round 76 of 300")
    press("Space")
    expect(clock).not_to_have_text("Round 76 of 300")
    press("Space")
    expect(page.locator("#play")).to_have_text("Play")

    for key in ["Tab"] * 4 + ["End", "ArrowLeft"]:
        press(key)
    expect(clock).to_have_text("Round 299 of 300")
    way, *_ = choice_at("rht", 299)
    for key in ["Tab"] * 3 + ["ArrowLeft"] * len(way) + ["ArrowRight"]:
        press(key)
    expect(page.locator("#tree")).to_be_focused()
    assert_shows(page, way[1])
    press("ArrowUp" if "0.000 to" in page.locator("#node-title").inner_text() else "ArrowDown")
    assert_shows(page, next(child for child in way[0].children if child is not way[1]))
    press("Escape")
    expect(page.locator("#node-title")).to_contain_text(f"Depth {way[-1].depth}:")
    expect(clock).to_have_text("Round 299 of 300")


def test_on_a_phone(visit):
    page = visit("rht", PHONE)
    page.locator("#round").fill("279")
    page.get_by_label("Next round").tap()
    way, feature, _ = choice_at("rht", 280)
    page.touchscreen.tap(*middle_of(page, 2, feature))
    assert_shows(page, way[2])
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("#play")).to_be_in_viewport()
    for chart in ("#surface", "#tree", "#regret"):
        assert page.locator(chart).bounding_box()["width"] > 300


def test_the_page_goes_to_the_current_folder_with_the_users_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = explain("RHT", "--horizon", "2e1", "--set", "k2=0.5", "--set", "rht.n_slices=3", "--seed", 7)
    assert "explain-rht.html" in result.output
    text = (tmp_path / "explain-rht.html").read_text("utf-8").replace("&nbsp;", " ")
    assert all(part in text for part in ("k2 = 0.5", "n_slices = 3", "seed 7", 'max="20"'))


def test_a_gif_for_slides(tmp_path):
    explain("hct", "--horizon", 2, "--out", tmp_path / "slides" / "hct.gif")
    with Image.open(tmp_path / "slides" / "hct.gif") as animation:
        assert animation.n_frames == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rth"], "did you mean 'rht'"),
        (["mentor"], "draws a tree of regions.*rht, dsrht, hct, acr"),
        (["rht", "--set", "k2"], "KEY=VALUE"),
        (["rht", "--set", "seed=1"], "a setting of the agent"),
        (["hct", "--horizon", "5", "--set", "k2=1"], "unknown HCT setting 'k2'"),
        (["rht", "--out", "notes.txt"], "an .html file or a .gif"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        explain(*arguments)
    assert not list(tmp_path.iterdir())
