"""From the bytes of a model file to plain data, within limits."""

from __future__ import annotations

import codecs
import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from ...framework.base.errors import ModelError, shown
from ...postprocess.storage.files import explained

MOST_BYTES, DEEPEST = 20 * 2**20, 32

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|\'\'\'(?:[^']|'(?!''))*+'{0,5}|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*''',
    re.DOTALL,
)
_LONG_DOTTED_KEY = re.compile(rf"\.(?:[\w \t-]*+\.){{{DEEPEST}}}")
_STRAY = {
    "\N{NO-BREAK SPACE}": "a no-break space; use a plain one",
    "\N{MINUS SIGN}": "a typographic minus; use -",
    "\N{EN DASH}": "a dash; use -",
    "\N{ZERO WIDTH SPACE}": "an invisible space",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "a stray byte-order mark",
    **dict.fromkeys("\u201c\u201d\u201e\u2018\u2019", 'a typographic quote; use "'),
}


def decoded(content: bytes, encoding: str | None) -> str:
    """UTF-8, or what the file marks or `encoding` names. A code page is never guessed."""
    if content.startswith(b"\x89HDF"):
        raise ModelError("It is an HDF5 file, not a model. For results, use `greda report`.")
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    name = marked or encoding or json.detect_encoding(content)
    try:
        text = content.decode(name)
    except LookupError:
        raise ModelError(f"Unknown encoding {shown(name)}. Try one such as cp1250 or latin-1.") from None
    except UnicodeError as error:
        at = error.start if isinstance(error, UnicodeDecodeError) else 0
        line = content.count(b"\n", 0, at) + 1
        raise ModelError(
            f"Line {line} is not {name.upper()} text: it has the byte 0x{content[at]:02X}. Save the file as "
            "UTF-8, or name its code page, such as --encoding cp1250."
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _require_shallow(text: str) -> None:
    bare, depth = _STRING_OR_COMMENT.sub("", text), 0
    for bracket in re.finditer(r"[][{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > DEEPEST:
            break
    if depth > DEEPEST or _LONG_DOTTED_KEY.search(bare):
        raise ModelError(f"It is nested more than {DEEPEST} levels deep, which is the limit.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(table := dict(pairs)) < len(pairs):
        raise ModelError(
            f"The key {shown(Counter(key for key, _ in pairs).most_common(1)[0][0])} is given twice."
        )
    return table


def _syntax_error(language: str, error: Exception, text: str) -> ModelError:
    found = re.search(r"line (\d+)", str(error))
    line = "".join(text.split("\n")[int(found[1]) - 1 : int(found[1])]) if found else ""
    hints = [f" It has {what}." for sign, what in _STRAY.items() if sign in line]
    if re.search(r"[=:]\s*-?\d+,\d", line):
        hints.append(" Numbers take a decimal point, not a comma.")
    quoted = f" The line is {line.strip()[:100]!r}." if line.strip() else ""
    return ModelError(f"It is not valid {language}: {error}.{quoted}{''.join(hints[:1])}")


def read_data(path: Path, encoding: str | None) -> object:
    """JSON if the name ends in .json or the text starts with a brace, else TOML."""
    with explained(path, "read"), open(path, "rb") as file:
        content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise ModelError(f"It is larger than {MOST_BYTES // 2**20} MiB, which is the limit.")
    text = decoded(content, encoding)
    if not text.strip():
        raise ModelError("It is empty.")
    _require_shallow(text)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _syntax_error("JSON" if is_json else "TOML", error, text) from None
