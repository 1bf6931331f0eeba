"""From bytes to text. Statistical guessers misread Nordic letters, so only what the bytes prove is trusted."""

import codecs
import re

from sis_core.tables.base import TableError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF8, "utf-8-sig", "UTF-8"),
    (codecs.BOM_UTF16_LE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16", "UTF-16"),
)
WESTERN = "Windows-1252"
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b]")
# What another code page looks like in Windows-1252: signs inside words, or whole words of accented letters.
_GARBLED = re.compile(r"[a-z][†‡ˆ‰‹›ƒ„Œ¿¾¹³¯][a-z]|[a-z][†‡‰Œ›¿] |[^\x00-\x7f]{4}")


def decode(content: bytes, encoding: str = "") -> tuple[str, str]:
    """Gives a file's text, and the name of its encoding. `encoding` is for files that do not prove their own."""
    text, name = _decode(content, encoding)
    text = text.rstrip("\x1a")
    if len(_CONTROL.findall(text, 0, 4000)) > max(2, min(len(text), 4000) // 50):
        raise TableError("This is neither text nor a workbook. Expected CSV, text, xlsx, xls or ods.")
    if (at := text.find("\x00")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise TableError(f"Line {line} holds a zero byte, so the file is damaged or cut off. Export it again.")
    return text.replace("\ufeff", ""), name


def garbled_word(text: str) -> str | None:
    """Gives a word which suggests that Windows-1252 was the wrong code page, if there is one."""
    match = _GARBLED.search(text, 0, 1_000_000)
    return text[max(match.start() - 6, 0) : match.end() + 6] if match else None


def _decode(content: bytes, encoding: str) -> tuple[str, str]:
    for mark, codec, name in MARKS:
        if content.startswith(mark):
            return _strictly(content, codec, name), name
    start = content[:2000]
    for codec, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return _strictly(content, codec, "UTF-16"), "UTF-16"
    try:
        return content.decode("utf-8"), "UTF-8"
    except UnicodeDecodeError as error:
        if encoding:
            return _strictly(content, encoding, encoding), encoding
        if b"\x00" in start:
            return content.decode("latin-1"), WESTERN  # not text, as `decode` will say
        if _UTF8_LETTER.search(content):
            line = content.count(b"\n", 0, error.start) + 1
            raise TableError(
                f"Line {line} is not UTF-8 like other lines, so the file is cut off or mixes encodings. "
                "Save it again as UTF-8."
            ) from None
    return _strictly(content, "cp1252", WESTERN), WESTERN


def _strictly(content: bytes, codec: str, name: str) -> str:
    try:
        return content.decode(codec)
    except UnicodeDecodeError as error:
        if error.end >= len(content) and name.startswith("UTF"):
            raise TableError("The file ends in the middle of a character, so it is cut off. Copy it again.") from None
        line = content.count(b"\n", 0, error.start) + 1
        raise TableError(
            f"Line {line} is not {name} text. Save the file as UTF-8, or name its encoding with --encoding."
        ) from None
    except (LookupError, UnicodeError):
        raise TableError(f"There is no text encoding {name!r}. Expected one such as cp850 or mac-roman.") from None
