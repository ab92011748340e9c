"""How a table is to be read: the ``read`` and ``columns`` options, and the limits."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from mooc_bandit_env.checks import unknown_name, whole

MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_BYTES = 2 * 2**30
MAX_UNPACKED = 2**29
MAX_FEATURES = 64
MAX_UNITS = 1_024

MISSING = {
    *("", "-", "--", "–", "—", "?", "na", "n/a", "n.a", "nan", "nat", "<na>", "null", "none", "\\n"),
    *("unknown", "missing", "tbd", "tba", "not available", "inf", "-inf", "infinity", "-infinity"),
    *("#n/a", "#value!", "#div/0!", "#ref!", "#name?", "#num!", "#null!", "0000-00-00"),
}
NUMBER_KINDS = ("number", "linear", "rank", "reversed")
_KINDS = (*NUMBER_KINDS, "date", "ordered", "nominal", "vector", "tags", "skip")
_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


@lru_cache(maxsize=4 * MAX_COLUMNS)
def fold(name: str) -> str:
    """A column's name without its case, spaces, underscores, hyphens and dots."""
    text = unicodedata.normalize("NFKC", name).casefold()
    return "".join(letter for letter in text if not letter.isspace() and letter not in "_-.") or text


def natural(name: str) -> str:
    """A key that sorts ``emb_2`` before ``emb_10``."""
    return fold(re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


def listed(option: str, value: Any) -> tuple[str, ...]:
    """The items of a list or of a comma-separated string."""
    if isinstance(value, str):
        value = value.split(",")
    elif isinstance(value, int | float):
        value = [value]
    if isinstance(value, Mapping | set) or not isinstance(value, Iterable):
        raise ValueError(f"{option} must be a list or a comma-separated string, got {value!r}")
    return tuple(text for item in value if (text := str(item).strip()))


@dataclass(frozen=True)
class ReadOptions:
    """What a file does not say about itself. ``None`` means: find out from the file."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    swap_dates: bool | None = None
    match_case: bool | None = None
    sheet: str | int | None = None
    header_row: int | None = None
    """0 if there is no header."""
    skip_rows: tuple[int, ...] = ()
    missing: tuple[str, ...] = ()
    per_file: tuple[tuple[str, str, Any], ...] = ()
    """(end of a path, option, value), from keys such as ``users.csv:encoding``."""

    @classmethod
    def of(cls, read: Mapping[str, Any] | None) -> "ReadOptions":
        """Checked options from a user's ``read`` argument."""
        if read is not None and not isinstance(read, Mapping):
            raise ValueError(f"read must be a dict such as {{'decimal': ','}}, got {read!r}")
        names = {fold(field.name): field.name for field in fields(cls) if field.name != "per_file"}
        checked = []
        for key, value in (read or {}).items():
            file, _, option = str(key).rpartition(":")
            if fold(option) not in names:
                raise unknown_name("read option", option, names.values())
            if value is not None:
                checked.append((file, names[fold(option)], _check(names[fold(option)], value)))
        shared = {name: value for file, name, value in checked if not file}
        return cls(**shared, per_file=tuple(item for item in checked if item[0]))

    def for_file(self, path: str | os.PathLike[str]) -> "ReadOptions":
        """The options in force for one file."""
        return replace(self, **{name: value for file, name, value in self.per_file if _names(file, path)})

    @property
    def for_files_only(self) -> list[str]:
        """The options in force that mean nothing for a frame."""
        names = "encoding", "separator", "sheet", "header_row"
        return [name for name in names if getattr(self, name) is not None]

    def check_files(self, sources: Iterable[Any]) -> None:
        """Refuse an option for a file that is not among ``sources``."""
        paths = [str(source) for source in sources if isinstance(source, str | os.PathLike)]
        for name in () if paths else self.for_files_only:
            raise ValueError(f"read.{name} is for files, and no table here is one; leave it out")
        for file, _, _ in self.per_file:
            if not any(_names(file, path) for path in paths):
                raise unknown_name("file in a read option:", file, paths)


def _names(file: str, path: str | os.PathLike[str]) -> bool:
    parts = Path(file).parts
    return Path(path).absolute().parts[-len(parts) :] == parts


def _check(name: str, value: Any) -> Any:
    text = str(value)
    match name:
        case "encoding":
            try:
                "a".encode(text)
            except LookupError:
                raise ValueError(f"read.encoding must be like utf-8 or cp1252, got {value!r}") from None
            return codecs.lookup(text).name
        case "separator":
            separator = _SEPARATORS.get(text.lower(), text)
            if not re.fullmatch(r'[^\w"\r\n]{1,4}|_', separator):
                raise ValueError(f"read.separator must be marks such as ; or ::, tab or space, got {value!r}")
            return separator
        case "decimal":
            return _choice(name, text, {".": ".", ",": ",", "point": ".", "comma": ","})
        case "day_first" | "swap_dates" | "match_case":
            return _choice(name, text, {"true": True, "false": False, "yes": True, "no": False})
        case "header_row":
            return 0 if text.lower() in ("0", "none", "false", "no") else _row_number(name, text)
        case "skip_rows":
            return tuple(_row_number(name, item) for item in listed("read.skip_rows", value))
        case "missing":
            return listed("read.missing", value)
    return value if isinstance(value, int) else text


def _choice(name: str, text: str, choices: Mapping[str, Any]) -> Any:
    if text.lower() not in choices:
        raise ValueError(f"read.{name} must be {' or '.join(map(repr, choices))}, got {text!r}")
    return choices[text.lower()]


def _row_number(name: str, text: str) -> int:
    return whole(f"read.{name}", int(text) if text.isdecimal() else text, 1, 2 * MAX_ROWS)


@dataclass(frozen=True)
class Rule:
    """A user's word on one column: its kind and, for an ordered one, its values from low to high."""

    kind: str
    order: tuple[str, ...] = ()


def rules_of(columns: Mapping[str, Any] | None) -> tuple[tuple[str, Rule], ...]:
    """Checked rules, each with its column's name, from a user's ``columns`` argument."""
    if columns is not None and not isinstance(columns, Mapping):
        raise ValueError(f"columns must be a dict such as {{'price': 'number'}}, got {columns!r}")
    return tuple((str(name), _rule(str(name), value)) for name, value in (columns or {}).items())


def _rule(name: str, value: Any) -> Rule:
    if isinstance(value, str):
        kind, _, value = value.partition(":")
        kind = kind.strip().lower()
        if kind not in _KINDS or (value and kind != "ordered"):
            raise unknown_name(f"kind for column {name!r}:", kind, (*_KINDS, "ordered:LOW,...,HIGH"))
        if not value:
            return Rule(kind)
    order = listed(f"columns.{name}", value)
    if len(order) < 2 or len({item.casefold() for item in order}) < len(order):
        raise ValueError(f"columns.{name} must list two or more values from low to high, each once")
    return Rule("ordered", order)
