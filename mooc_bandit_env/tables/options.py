"""How tables are to be read: a user's ``read`` and ``columns`` arguments, checked."""

import codecs
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from mooc_bandit_env.checks import unknown_name, whole
from mooc_bandit_env.tables.spelling import fold_name

NUMBER_KINDS = ("number", "linear", "rank", "reversed")
_KINDS = (*NUMBER_KINDS, "date", "ordered", "nominal", "vector", "tags", "skip")
_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


class Rule(NamedTuple):
    """A user's word on a column: its kind and, for an ordered one, its values from low to high."""

    column: str
    kind: str
    order: tuple[str, ...] = ()


@dataclass(frozen=True)
class ReadOptions:
    """What a table does not say about itself. ``None`` means: find out from the table."""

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
    keep_rows: tuple[int, ...] | str = ()
    """Rows that are data whatever they look like, or ``all``."""
    missing: tuple[str, ...] = ()
    given: tuple[tuple[str, str, Any], ...] = ()
    """The user's options as (end of a path, option, value). Without a path they are for every table."""
    rules: tuple[Rule, ...] = ()

    @classmethod
    def of(cls, read: Mapping[str, Any] | None, columns: Mapping[str, Any] | None = None) -> "ReadOptions":
        if not isinstance(read, Mapping | None):
            raise ValueError(f"read must be a dict such as {{'decimal': ','}}, got {read!r}")
        if not isinstance(columns, Mapping | None):
            raise ValueError(f"columns must be a dict such as {{'price': 'number'}}, got {columns!r}")
        names = {fold_name(each.name): each.name for each in fields(cls)[:-2]}
        given = []
        for key, value in (read or {}).items():
            file, _, option = str(key).rpartition(":")
            if not (name := names.get(fold_name(option))):
                raise unknown_name("read option", option, names.values())
            if value is not None:
                given.append((file, name, _checked(name, value)))
        rules = tuple(_rule(str(name), value) for name, value in (columns or {}).items())
        return cls(given=tuple(sorted(given, key=lambda each: each[0])), rules=rules)

    def for_later_tables(self) -> "ReadOptions":
        """These options less those that name rows, which are right for one table only."""
        return replace(
            self,
            given=tuple(
                each for each in self.given if not isinstance(each[2], tuple) or each[1] == "missing"
            ),
        )

    def for_table(self, table: str) -> "ReadOptions":
        """The options in force for the table of this path or name."""
        return replace(self, **{name: value for file, name, value in self.given if is_for(file, table)})


def is_for(file: str, table: str) -> bool:
    """Whether an option that was given for ``file`` concerns a table."""
    parts = Path(file).parts
    return not parts or Path(table).absolute().parts[-len(parts) :] == parts


def listed(option: str, value: Any) -> tuple[str, ...]:
    """The items of a list or of a comma-separated string."""
    if isinstance(value, str):
        value = value.split(",")
    elif isinstance(value, int | float):
        value = [value]
    if isinstance(value, Mapping | set) or not isinstance(value, Iterable):
        raise ValueError(f"{option} must be a list or a comma-separated string, got {value!r}")
    return tuple(text for item in value if (text := str(item).strip()))


def _checked(name: str, value: Any) -> Any:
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
        case "keep_rows" if text.lower() == "all":
            return "all"
        case "skip_rows" | "keep_rows":
            return tuple(_row_number(name, item) for item in listed(f"read.{name}", value))
        case "missing":
            return listed("read.missing", value)
    return value if isinstance(value, int) else text


def _choice(name: str, text: str, choices: Mapping[str, Any]) -> Any:
    if text.lower() not in choices:
        raise ValueError(f"read.{name} must be {' or '.join(map(repr, choices))}, got {text!r}")
    return choices[text.lower()]


def _row_number(name: str, text: str) -> int:
    return whole(f"read.{name}", int(text) if text.isdecimal() else text, 1, 10**7)


def _rule(name: str, value: Any) -> Rule:
    if isinstance(value, str):
        kind, _, value = value.partition(":")
        kind = kind.strip().lower()
        if kind not in _KINDS or (value and kind != "ordered"):
            raise unknown_name(f"kind for column {name!r}:", kind, (*_KINDS, "ordered:LOW,...,HIGH"))
        if not value:
            return Rule(name, kind)
    order = listed(f"columns.{name}", value)
    if len(order) < 2 or len({item.casefold() for item in order}) < len(order):
        raise ValueError(f"columns.{name} must list two or more values from low to high, each once")
    return Rule(name, "ordered", order)
