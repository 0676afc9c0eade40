"""Writing a picture or an export so that no file is lost or left half written."""

import contextlib
import glob
import importlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

import psutil

from ..errors import InputError


def require_extra(module: str, extra: str, purpose: str) -> None:
    try:
        importlib.import_module(module)
    except ImportError:
        raise InputError(f"{purpose} needs the {extra} extra: pip install 'wiresweep[{extra}]'") from None


@contextlib.contextmanager
def replacing(output: Path, source: Path | None, overwrite: bool) -> Iterator[Path]:
    """A path to write to, which becomes `output` once the block has ended well."""
    if output.is_dir():
        raise InputError(f"{output} is a folder: expected a file's name")
    if source and output.exists() and source.exists() and output.samefile(source):
        raise InputError(f"{output} is the results file itself: choose another name")
    if output.exists() and not overwrite:
        raise InputError(f"{output} exists: add --overwrite to replace it")
    target = output.resolve()
    draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.tmp")
    _remove_abandoned(draft)
    try:
        draft.touch()
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror} ({target.parent})") from None
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _remove_abandoned(draft: Path) -> None:
    """The drafts of this output that a killed process left."""
    stem = draft.name.rsplit(".", 2)[0]
    for other in draft.parent.glob(f"{glob.escape(stem)}.*.tmp"):
        process = other.name.removeprefix(f"{stem}.").removesuffix(".tmp")
        if re.fullmatch("[0-9]{1,9}", process) and not psutil.pid_exists(int(process)):
            with contextlib.suppress(OSError):
                other.unlink()
