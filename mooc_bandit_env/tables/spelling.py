"""How the text of cells and the names of columns are written, and how they are compared."""

import re
import unicodedata
from collections.abc import Set
from datetime import timedelta
from functools import lru_cache

import numpy as np

MISSING = {
    *("", "-", "--", "–", "—", "?", "na", "n/a", "n.a", "nan", "nat", "<na>", "null", "none", "\\n"),
    *("unknown", "missing", "tbd", "tba", "not available", "inf", "-inf", "infinity", "-infinity"),
    *("#n/a", "#value!", "#div/0!", "#ref!", "#name?", "#num!", "#null!", "0000-00-00"),
}
NUMERIC = re.compile(
    r"[-+$€£]?\.?\d[\d.,:/ TZ+-]*(?:[eE][-+]?\d+)?[%k]?|(?i:free|gratis|gratuito?|kostenlos)"
)
ID_WORDS = {
    *("student", "user", "learner", "pupil", "person", "participant", "candidate", "course", "title"),
    *("name", "username", "login", "email", "id", "ids", "uid", "sid", "userid", "studentid", "courseid"),
    *("code", "key", "no", "nr", "number", "roll", "index", "#"),
    *("pid", "cid", "module", "modul", "kurs", "item", "nummer", "matrikel", "matrikelnummer"),
}
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff\u00ad\ud800-\udfff]")
_WHOLE = re.compile(r"(-?\d+)\.00?")


def readable(text: str, form: str = "NFC") -> str:
    """A text on one line, without colour codes, control characters and runs of spaces."""
    if not (text.isascii() and text.isprintable()):
        text = _INVISIBLE.sub("", unicodedata.normalize(form, text))  # type: ignore[arg-type]
    return " ".join(text.split())


def fold(text: str) -> str:
    """A cell as it is compared: no case, no stray spaces or full stop, and 12.0 as 12."""
    text = readable(text, "NFKC").lower().rstrip(". ")
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


@lru_cache(maxsize=2**13)
def fold_name(name: str) -> str:
    """A column's name without its case, spaces and marks. Those that belong to a number stay."""
    text = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_]|(?<=\D)[-.]|[-.](?!\d)", "", text) or text


def natural(name: str) -> str:
    """A key that sorts ``emb_2`` before ``emb_10``."""
    return fold_name(re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


def words_of(name: str) -> list[str]:
    """The lower-case words of a name such as ``UserID`` or ``course_title``."""
    return re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_named_as_id(name: str) -> bool:
    """Whether a name is like ``SIS User ID`` or ``id_student``, and unlike ``student age``."""
    words = words_of(name)
    return bool(words) and (words[-1] in ID_WORDS or words[0] == "id")


def cell_text(cell: object) -> str | None:
    """Any Python value as the text of a cell."""
    if type(cell) in (str, int):
        return str(cell)
    if isinstance(cell, np.ndarray):
        cell = cell.tolist()
    if isinstance(cell, list | tuple | Set):
        items = sorted(map(str, cell)) if isinstance(cell, Set) else list(map(str, cell))
        return "".join(items) if len(items) < 2 and not re.search("[,;|/]", "".join(items)) else str(items)
    if isinstance(cell, timedelta):
        return str(cell.total_seconds())
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    return None if cell is None or (isinstance(cell, float | np.floating) and np.isnan(cell)) else str(cell)
