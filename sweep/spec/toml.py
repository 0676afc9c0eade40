"""TOML in and out. A spec given as a dict is written out first, so that every spec takes one path."""

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from ..errors import InputError
from .expressions.parser import shown
from .limits import MAX_NESTING, MAX_SPEC_BYTES
from .text import plain

_STRINGS = (
    r'"{3}(?:[^"\\]|\\.|"(?!""))*+(?:"{3})?',
    r"'{3}(?:[^']|'(?!''))*+(?:'{3})?",
    r'"(?:[^"\\\n]|\\.)*+"?',
    r"'[^'\n]*+'?",
)
STRING_OR_COMMENT = re.compile("|".join((*_STRINGS, r"#[^\n]*+")), re.DOTALL)
# tomllib takes time as the square of a key's parts.
LONG_KEY = re.compile(rf"(?<![\w-])(?:[\w-]++[ \t]*+\.[ \t]*+){{{MAX_NESTING}}}")
TOO_DEEP = f"the spec's lists, tables or dotted keys are nested too deeply: the limit is {MAX_NESTING} levels"
MULTILINE_STRING = re.compile(r'""".*?"""', re.DOTALL)
WIRE_HEADER = re.compile(r"^([ \t]*\[\[?[ \t]*)wire(?=[ \t]*[].])", re.IGNORECASE | re.MULTILINE)
CURLY_QUOTES = str.maketrans("“”„‘’", '"""\'\'')
UNQUOTED = re.compile(r"=\s*[-+]?[0-9.]+(?![eE][-+]?[0-9])\s*[^\W\d_]|=\s*-?(?!true|false|inf|nan)[^\W\d]")


def read_toml(text: str) -> dict[str, Any]:
    if len(text) > MAX_SPEC_BYTES and len(MULTILINE_STRING.sub("", text)) > MAX_SPEC_BYTES:
        raise InputError(f"the spec is larger than the limit of {MAX_SPEC_BYTES // 10**6} MB")
    text = WIRE_HEADER.sub(r"\1wire", text)  # [[Wire]] and [[wire]] would be two lists, with no order between
    try:
        try:
            return _loaded(text)
        except tomllib.TOMLDecodeError:
            return _loaded(plain(text).translate(CURLY_QUOTES))
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}{_quoted_line(text, str(error))}") from None


def _loaded(text: str) -> dict[str, Any]:
    if LONG_KEY.search(STRING_OR_COMMENT.sub("s", text)):
        raise RecursionError
    return tomllib.loads(text)


def _quoted_line(text: str, message: str) -> str:
    if not (place := re.search(r"at line (\d+)", message)):
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()
    hint = ""
    if re.search(r"=\s*[-+]?[0-9]+,[0-9]", line):
        hint = "; write numbers with a decimal point and no commas"
    elif re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        hint = "; write true or false in small letters"
    elif UNQUOTED.search(plain(line)):
        hint = '; quantities, expressions and names need quotes, as in "1 mm"'
    elif "\\" in line:
        hint = "; write a path with / or in 'single quotes'"
    elif not line.isascii():
        hint = '; a key with letters beyond a to z needs quotes, as in "θ" = [...]'
    return f" in {shown(line)}{hint}"


def write_toml(spec: Mapping[str, Any]) -> str:
    """Entry by entry: given a whole table, tomli-w puts its lists before its tables, and so reorders axes."""
    top, sections = [], []
    for key, value in _toml_types(spec).items():
        if isinstance(value, dict):
            sections += ["", f"[{_key(key)}]", *map(_entry, value.items())]
        elif isinstance(value, list) and value and all(isinstance(table, dict) for table in value):
            for table in value:
                sections += ["", f"[[{_key(key)}]]", *map(_entry, table.items())]
        else:
            top.append(_entry((key, value)))
    return "\n".join(top + sections).lstrip() + "\n"


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).rpartition("=")[0].strip()


def _entry(item: tuple[str, Any]) -> str:
    """`key = value`. Inside a list of lists even a table is written in place; the lists are then cut off."""
    key, value = item
    text = tomli_w.dumps({"value": [[value]]}, multiline_strings=True, indent=0)
    for _ in range(2):
        text = text[text.index("[") + 1 : text.rindex("]")].strip().removesuffix(",")
    return f"{_key(key)} = {text}"


def _toml_types(value: Any, keys: tuple[str, ...] = (), depth: int = 0) -> Any:
    """`value`, found under `keys`, as plain numbers, strings, lists and dicts."""
    if depth > MAX_NESTING:
        raise InputError(TOO_DEEP)
    if hasattr(value, "tolist") and not hasattr(value, "units"):  # NumPy and JAX; Pint would lose its unit
        value = value.tolist()
    if isinstance(value, int | float):
        return value
    if isinstance(value, str | os.PathLike):
        return _text(os.fspath(value))
    if isinstance(value, Mapping):
        return {_text(key): _toml_types(entry, (*keys, key), depth + 1) for key, entry in value.items()}
    if not isinstance(value, list | tuple | range):
        raise InputError(
            f"{'.'.join(keys)}: expected a number, a string, a list or a dict, got {shown(value)}"
        )
    if len(value) > MAX_SPEC_BYTES:
        raise InputError(f"{'.'.join(keys)}: the list is too long for a spec")
    return [_toml_types(entry, keys, depth + 1) for entry in value]


def _text(text: Any) -> str:
    if not isinstance(text, str):
        raise InputError(f"a spec's keys are strings, got {shown(text)}")
    if re.search("[\ud800-\udfff]", text):
        raise InputError(f"{shown(text)} is not valid Unicode")
    return text
