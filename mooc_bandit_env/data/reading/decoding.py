"""From the bytes of a text file to UTF-8 with plain line ends."""

import codecs
import re

import charset_normalizer

# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950, 850)] + ["gbk", "mac_roman"]
_CELL = re.compile(rb"[^\n\r,;\t]+")
# What text looks like in the wrong code page: symbols or capitals inside words, or long runs of accents.
_GARBLED = re.compile(r"[^\W\d_][¡-¬¯-³µ¶¸-¿×÷ƒ†‡ˆ‰˜‹›‚„][^\W\d_]|[¹³][a-z]|[a-z][À-ÖØ-ÞŠŽŒŸ]|[À-ÿ]{4}")
_RUN = re.compile(r"[^\x00-\x7f\xa0]{4}")
_SAMPLE = 50_000


def to_utf8(data: bytes, name: str, encoding: str | None, notes: list[str]) -> bytes:
    """``data`` as UTF-8 without a byte-order mark, with every line ending in a line feed."""
    encoding = marked_encoding(data) or encoding or _unmarked(data, name, notes)
    try:
        if encoding != "utf-8" or not data.isascii():
            data = data.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ValueError(
            f"{name}, row {row}: the text is not valid {encoding}; "
            "save the file as UTF-8 or give its encoding with read.encoding"
        ) from None
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def marked_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the data begins with the byte-order mark of one."""
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked(data: bytes, name: str, notes: list[str]) -> str:
    head = data[:2000]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > len(head) / 4 > 8 * head[others::2].count(0):
            return encoding
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", head)) > max(2, len(head) / 25):
        raise ValueError(f"{name} is not a table; give a CSV, TSV, Excel, Parquet or JSON Lines file")
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if data.startswith(codecs.BOM_UTF8):
            return "utf-8"
        return _code_page(data, error.start, name, notes)
    return "utf-8"


def _code_page(data: bytes, start: int, name: str, notes: list[str]) -> str:
    row = data.count(b"\n", 0, start) + 1
    # Whole lines, so that no letter is cut in two.
    first, last = data.rfind(b"\n", 0, max(0, start - _SAMPLE)) + 1, data.find(b"\n", start + 20 * _SAMPLE)
    lines = data[first : last if last > 0 else len(data)].splitlines()
    foreign = b"\n".join([line for line in lines if not line.isascii()][:2000])
    cells = [cell for cell in dict.fromkeys(_CELL.findall(foreign)) if not cell.isascii()]
    sample = b"\n".join(cells)
    as_utf8 = sample.decode(errors="replace")
    if 2 * as_utf8.count("\ufffd") <= sum(not letter.isascii() for letter in as_utf8):
        return "utf-8"  # UTF-8 with stray bytes: any code page would garble the rest.
    encoding = _likeliest(sample)
    if encoding is None:
        raise ValueError(
            f"{name}, row {row}: the text is not UTF-8 and its code page is unclear; "
            "save the file as UTF-8 or give the encoding, as in read.encoding=cp1251"
        )
    example = cells[0].decode(encoding, "replace").strip('" ')[:60]
    notes.append(f"{name}: read in the code page {encoding}, giving {example!r}; read.encoding overrules it")
    return encoding


def _is_free_of(sign: re.Pattern[str], sample: bytes, encoding: str) -> bool:
    """Whether the sample decodes, and hardly any of its cells then shows ``sign``."""
    try:
        cells = sample.decode(encoding).split("\n")
    except UnicodeDecodeError:
        return False
    return 10 * sum(bool(sign.search(cell)) for cell in cells) < len(cells)


def _likeliest(sample: bytes) -> str | None:
    # Tried first, because statistics on a few accents pick among the Latin code pages at random.
    if _is_free_of(_GARBLED, sample, "cp1252") and _is_free_of(_RUN, sample, "cp1252"):
        return "cp1252"
    if sum(byte > 127 for byte in sample) < 60:
        return None  # A few foreign words fit many code pages equally well.
    plausible = [encoding for encoding in _CODE_PAGES if _is_free_of(_GARBLED, sample, encoding)]
    best = charset_normalizer.from_bytes(sample, cp_isolation=plausible).best() if plausible else None
    return best.encoding if best else None
