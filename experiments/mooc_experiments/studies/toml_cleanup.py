"""Cleans up a study file that was pasted from a web page or written by another program."""

import re
from collections.abc import Collection, Mapping
from typing import Any

_FENCED = re.compile(r"\A(\s*)(```+|~~~+)[ \w]*$(.*)^[ \t]*\2\s*\Z", re.DOTALL | re.MULTILINE)
_QUOTED_OR_ODD_SPACE = re.compile(
    r'''("""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)'''
    r"|[\xa0\u2000-\u200b\u202f\u3000\ufeff]",
    re.DOTALL,
)
_NUMBER = re.compile(r"\s*[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d{1,3})?\s*", re.ASCII)


def clean_toml(text: str) -> str:
    """``text`` without a Markdown fence around it, and with plain spaces outside quotes. Lines stay put."""
    return _QUOTED_OR_ODD_SPACE.sub(lambda found: found[1] or " ", _FENCED.sub(r"\1\3", text))


def unquote_numbers(table: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """``table`` with numbers in place of quoted ones, under ``keys``. Elsewhere "2024" may be a name."""
    return {key: _number(value) if key in keys else value for key, value in table.items()}


def _number(value: Any) -> Any:
    if type(value) is list:
        return [_number(item) for item in value]
    if not isinstance(value, str) or not _NUMBER.fullmatch(value):
        return value
    return float(value) if re.search("[.eE]", value) else int(value)
