"""Values as they are typed on a command line."""

import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from mooc_bandit_env.checks import unknown_name
from mooc_experiments.studies import DATA_KEYS

_COLUMN_KEYS = ("launch", "quality", "platform", "title", "student_id", "course_id")


def typed_value(text: str) -> Any:
    """A number, true or false, or a TOML list, table or quoted string; anything else is the text itself."""
    word = text.strip()
    if word.casefold() in ("true", "false"):
        return word.casefold() == "true"
    for number in (int, float):
        with suppress(ValueError):
            return number(word)
    if word.startswith(("[", "{", '"', "'")):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {word}")["value"]
    return word or text


def typed_count(text: str | None) -> Any:
    """A count such as ``200000``, ``200,000`` or ``2e5``."""
    if text is None:
        return None
    return typed_value(text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text)


def env_options(
    pairs: Sequence[str], catalogs: Sequence[str] = (), features: str | None = None
) -> dict[str, Any]:
    """Environment settings from ``--env KEY=VALUE``, ``--catalog`` and ``--features``."""
    env: dict[str, Any] = {}
    for pair in pairs:
        key, text = _split(pair, "--env takes KEY=VALUE, such as noise=bernoulli")
        table, dot, inner = key.partition(".")
        if not dot:
            env[key] = _env_value(key, text)
        elif isinstance(env.setdefault(table, {}), dict):
            env[table][inner] = typed_value(text)
        else:
            raise ValueError(f"--env gives {table} both as a value and as a table; keep one")
    if catalogs:
        env["catalog"] = catalogs[0] if len(catalogs) == 1 else list(catalogs)
    if features is not None:
        env["features"] = _env_value("features", features)
    return env


def _env_value(key: str, text: str) -> Any:
    value = typed_value(text)
    if key == "features" and not isinstance(value, list):
        return [name.strip() for name in text.split(",") if name.strip()]
    if key in ("student_id", "course_id") and value is False:
        return False
    # A file or a column may be called 2024.
    return text if key in (*DATA_KEYS, *_COLUMN_KEYS) and isinstance(value, int | float) else value


def agent_options(pairs: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Agents' settings by label, from ``--set LABEL.KEY=VALUE``."""
    settings: dict[str, dict[str, Any]] = {}
    for pair in pairs:
        # A label may hold both dots and equals signs, as in "z = 10".
        if not (match := re.fullmatch(r"(.+?)\.(\w+)\s*=(.*)", pair.strip(), re.DOTALL)):
            raise ValueError(f"--set takes AGENT.KEY=VALUE, such as dsrht.z=10, got {pair!r}")
        settings.setdefault(match[1], {})[match[2]] = typed_value(match[3])
    return settings


def sweep_option(options: Sequence[str]) -> dict[str, list[Any]] | None:
    """A name and its values, from ``--sweep NAME=V1,V2``."""
    if not options:
        return None
    if options[1:]:
        raise ValueError(
            "a study has one sweep; give --sweep once, and vary the rest with scenarios or labels"
        )
    # A label may hold an equals sign, as in "z = 10".
    name, _, text = options[0].rpartition("=")
    words = [word.strip() for word in text.strip().strip("[]").split(",") if word.strip()]
    if not name.strip() or any(re.fullmatch(r"0\d+", word) for word in words):
        raise ValueError(
            f"--sweep takes NAME=V1,V2, such as courses=1e2,1e4, and no comma within a number; "
            f"got {options[0]!r}"
        )
    return {name: [word if name in (*DATA_KEYS, *_COLUMN_KEYS) else typed_value(word) for word in words]}


def _split(pair: str, form: str) -> tuple[str, str]:
    key, equals, text = pair.partition("=")
    if not equals or not key.strip():
        raise ValueError(f"{form}, got {pair!r}")
    return key.strip(), text


def typed_ranges(options: Sequence[str]) -> dict[str, dict[str, tuple[float, float]]]:
    """Ranges by label and setting, from ``--search LABEL.KEY=LOW:HIGH``."""
    ranges: dict[str, dict[str, tuple[float, float]]] = {}
    for option in options:
        match = re.fullmatch(r"(.+)\.(\w+)\s*=([^:]+):([^:]+)", option.strip())
        ends: Any = (typed_value(match[3]), typed_value(match[4])) if match else ("", "")
        if not match or not all(type(end) in (int, float) for end in ends) or not ends[0] <= ends[1]:
            raise ValueError(
                f"--search takes AGENT.KEY=LOW:HIGH, low end first, such as rht.k2=0.001:1.0, got {option!r}"
            )
        ranges.setdefault(match[1], {})[match[2]] = ends
    return ranges


def reading_options(pairs: Sequence[str] | None, others: Sequence[str] = ()) -> dict[str, Any]:
    """The values of ``--env``: ``columns`` and ``read``, and any of the ``others``."""
    options = {"columns": {}, "read": {}, **env_options(pairs or [])}
    for key, value in options.items():
        if key not in others and not (key in ("columns", "read") and isinstance(value, dict)):
            raise unknown_name("key of --env:", key, (*others, "columns.NAME", "read.OPTION"))
    return options
