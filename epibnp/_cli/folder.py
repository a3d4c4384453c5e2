"""Write results to a folder: all of them, or none."""

import contextlib
import os
import re
import secrets
import shutil
import sys
import tempfile
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from .._errors import InputError

GROUPS = "posteriors"
# Patterns for whatever any run of `fit` writes. Replacing them all leaves no mixture of two runs.
RESULTS = (
    *("report.html", "summary.txt", "summary.json", "curves.csv", "posterior.epibnp"),
    *("curves.png", "traces.png", "knots.png", f"{GROUPS}/[0-9][0-9]*-*.epibnp"),
)
_LONGEST_STEM = 40


def group_file(number: int, count: int, group: str) -> str:
    """A name that is safe on any file system. The number keeps it unique, and not a device's."""
    letters = unicodedata.normalize("NFC", group)
    stem = re.sub(r"[\W_]+", "-", letters).strip("-")[:_LONGEST_STEM]
    stem = os.fsdecode(stem.encode(sys.getfilesystemencoding(), "ignore"))
    return f"{GROUPS}/{number:0{max(2, len(str(count)))}}-{stem or 'group'}.epibnp"


def check_folder(folder: Path, patterns: Sequence[str], overwrite: bool) -> None:
    """Find out before a long fit that its results can be written."""
    for path in _earlier(folder, patterns):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Choose another --out.")
        if not overwrite:
            raise InputError(f"{path} exists. Choose another --out, or add --overwrite.")
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise _cannot_write(folder, error) from None


@contextlib.contextmanager
def staged(folder: Path, patterns: Sequence[str], overwrite: bool) -> Iterator[Path]:
    """An empty folder, whose files move into `folder` if the block ends without an error."""
    is_new = not folder.exists()
    staging = folder / f".partial-{secrets.token_hex(8)}"
    try:
        (staging / "new").mkdir(parents=True)
        yield staging / "new"
        earlier = _earlier(folder, patterns)
        if earlier and not overwrite:
            kept = (staging / "new").rename(folder / f"results-{secrets.token_hex(4)}")
            raise InputError(f"{earlier[0]} appeared during the fit, so its results are in {kept}.")
        _exchange(folder, staging, earlier)
    except OSError as error:
        raise _cannot_write(folder, error) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        if is_new:
            with contextlib.suppress(OSError):
                folder.rmdir()


def _exchange(folder: Path, staging: Path, earlier: list[Path]) -> None:
    """Move the earlier files out and the new ones in. On failure, move everything back."""
    fresh = [path for path in (staging / "new").rglob("*") if path.is_file()]
    moves = [(path, staging / f"earlier-{number}") for number, path in enumerate(earlier)]
    moves += [(path, folder / path.relative_to(staging / "new")) for path in fresh]
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            done.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(done):
            if not os.path.lexists(source):
                target.replace(source)
        raise


def _earlier(folder: Path, patterns: Sequence[str]) -> list[Path]:
    return [path for pattern in patterns for path in folder.glob(pattern)]


def _cannot_write(folder: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write in {folder}: {error.strerror}. Choose another --out.")
