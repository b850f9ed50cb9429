"""Read a text file as people save it."""

import codecs
import re
import unicodedata
from pathlib import Path

from stress.errors import InputError, shown

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 1_000_000
_CODE_PAGES = ("cp1252", "cp949", "gbk", "cp932", "cp1250", "cp1251")
# Tense first consonants, the rarest vowels, and final consonants other than the usual six.
_RARE_SOUNDS = re.compile(
    "[\u1101\u1104\u1108\u110a\u110d\u1164\u116b\u1170\u11a9\u11aa\u11ac-\u11ae\u11b0-\u11b6\u11b9-\u11bb\u11bd-\u11c2]"
)
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_KOREAN = re.compile("[\uac00-\ud7a3\u00b0-\u00b7\u0391-\u03c9\u2010-\u27ff\u3000-\u303f\u3200-\u33ff\uff01-\uff5e]")
# Other code pages, read as Windows-1252, give long runs of accents and signs that no one types.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|[\u0192\u02c6\u02dc\u201a\u2039\xa4\xa6\xa8\xac\xaf\xb6\xb8]")


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1) if path.stat().st_size <= most_bytes else None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}.{_hint(path)}") from None
    if content is None or len(content) > most_bytes:
        raise InputError(f"{path}: is larger than the limit of {most_bytes // 10**6} MB.")
    return content


def in_any_case(folder: Path, name: str) -> Path | None:
    """Decks made on Windows name their files in any letter case, and with backslashes."""
    for part in Path(name.replace("\\", "/")).parts:
        try:
            exact = [folder / part] if (folder / part).exists() else []
            found = exact or [each for each in folder.iterdir() if each.name.casefold() == part.casefold()]
        except (OSError, ValueError):
            return None
        if len(found) > 1:
            raise InputError(f"{folder}: {shown(part)} could be {' or '.join(sorted(each.name for each in found))}.")
        if not found:
            return None
        folder = found[0]
    return folder


def opening_lines(path: Path) -> list[str]:
    """Enough of a file to tell its format by, whatever it holds. A folder or an unreadable file has none."""
    try:
        with path.open("rb") as file:
            content = file.read(_SAMPLE)
    except OSError:
        return []
    return re.split(r"\r\n?|\n", content.decode(_marked_encoding(content) or "utf-8", "replace"))


def _hint(path: Path) -> str:
    if not str(path).isprintable():
        return " Between double quotes a backslash starts an escape; write the path with / instead."
    return f" There is a {path.name}.txt; rename it." if Path(f"{path}.txt").is_file() else ""


def decode(content: bytes, name: str, encoding: str | None = None, *, has_options: bool = True) -> str:
    """The text, with accents composed and each line ending in a line feed."""
    encoding = _marked_encoding(content) or encoding
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        legacy = None if encoding else _legacy_text(content)
        if legacy is None:
            line = content.count(b"\n", 0, error.start) + 1
            found = f"{name}: line {line} is not {encoding or 'UTF-8'} text"
            found += "" if encoding else ", nor plainly CP949 or Windows-1252"
            other = f", or name its code page with encoding (--encoding){_readings(content)}" if has_options else ""
            raise InputError(f"{found}. Save the file again as UTF-8{other}.") from None
        text = legacy
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _marked_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # With no mark, UTF-16 shows by the zero in every digit, separator and line end.
    even, odd = (content[start:4000:2].count(0) for start in (0, 1))
    if max(even, odd) > max(min(len(content), 4000) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy_text(content: bytes) -> str | None:
    """The text in CP949 or Windows-1252, if just one of them makes sense of it. Detectors guess on short files."""
    as_utf8 = _NOT_ASCII.findall(content[:_SAMPLE].decode("utf-8", "replace"))
    if as_utf8 and as_utf8.count("\ufffd") <= len(as_utf8) / 2 and not _decoded(content, "cp949"):
        return None
    korean, western = _decoded(content, "cp949"), _decoded(content, "cp1252")
    if western and _NOT_WESTERN.search(western):
        western = None
    letters = _NOT_ASCII.findall(korean or "")[:_SAMPLE]
    # CP949 takes a Western sign and the letter after it for a rare syllable, but never for a common one.
    common = sum(min(letter.encode("cp949")) > 0xA0 for letter in letters)
    if not common or len(_KOREAN.findall("".join(letters))) < 0.9 * len(letters):
        return western
    if _decoded(content, "gbk") and _is_odd_korean(set(letters)):
        return None
    return korean if not western or (common > 1 and common >= 0.9 * len(letters)) else None


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_odd_korean(letters: set[str]) -> bool:
    """Chinese read as CP949 gives syllables at random, and half of those have sounds that names seldom do."""
    sounds = [unicodedata.normalize("NFD", letter) for letter in letters if "\uac00" <= letter <= "\ud7a3"]
    odd = sum(_RARE_SOUNDS.search(each) is not None for each in sounds)
    return odd >= max(2, len(sounds) / 3)


def _readings(content: bytes) -> str:
    """How its first unusual words read in each likely code page, for the user to choose by."""
    from charset_normalizer import from_bytes

    likely = [match.encoding for match in from_bytes(content[:_SAMPLE], cp_isolation=list(_CODE_PAGES))]
    texts = {page: _decoded(content, page) or "" for page in dict.fromkeys([*likely, *_CODE_PAGES])}
    words = {page: re.search(r"\w{0,12}[^\x00-\x7f]+\w{0,12}", text) for page, text in texts.items()}
    found = ", ".join(f'"{page}" gives {word[0][:24]}' for page, word in words.items() if word)
    return f": {found}" if found else ""
