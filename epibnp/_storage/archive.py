"""The container that saved posteriors and checkpoints share."""

import contextlib
import dataclasses
import json
import math
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .. import __version__
from .._errors import InputError
from .._files import replacing

Arrays = dict[str, NDArray[Any]]

MOST_BYTES = 8 * 2**30
_MOST_HEADER_BYTES = 64 * 2**20
_HEADER = "epibnp.json"
_CHUNK_BYTES = 2**20


@dataclasses.dataclass(frozen=True)
class Format:
    """A kind of file, and the version of it that this release writes."""

    name: str
    version: int
    remedy: str


def write_archive(
    path: Path, kind: Format, header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]
) -> None:
    """The same contents give the same bytes."""
    label = {"format": kind.name, "version": kind.version, "written_by": __version__}
    text = json.dumps({**label, **header}, indent=1, allow_nan=False).encode()
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), text, zipfile.ZIP_DEFLATED)
        # Members opened by name take these, and a fixed date.
        archive.compression, archive.compresslevel = zipfile.ZIP_DEFLATED, 1
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                plain = np.asarray(array, array.dtype.newbyteorder("<"), order="C")
                np.lib.format.write_array(member, plain, (1, 0), allow_pickle=False)
        _check_size(path, archive, "Use fewer chains or a coarser grid.")


def read_archive(path: Path, kind: Format) -> tuple[dict[str, Any], Arrays]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{str(path)!r} is a folder or a device. Give the name of a file.")
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"Cannot open {str(path)!r}: {error.strerror}. Check the path.") from None
    with file:
        # The header is the first member, so its name shows even in a file that is cut short.
        start = file.read(30 + len(_HEADER))
        is_ours = b"PK".startswith(start[:2]) and _HEADER.encode().startswith(start[30:])
        if not start:
            raise InputError(f"{str(path)!r} is empty. {kind.remedy}")
        with damage_reported(path, kind):
            archive = zipfile.ZipFile(file) if is_ours or zipfile.is_zipfile(file) else None
        if archive is None or not (is_ours or _HEADER in archive.namelist()):
            raise _foreign(path, kind, "it was not written by epibnp")
        _check_size(path, archive, "No file that epibnp writes is so large.")
        with damage_reported(path, kind):
            with _open_member(archive, archive.getinfo(_HEADER)) as member:
                header = json.loads(member.read(_MOST_HEADER_BYTES))
            name, version = header["format"], int(header["version"])
        _check_label(path, kind, name, version)
        with damage_reported(path, kind):
            members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
            return header, {each.filename[:-4]: _read_array(archive, each) for each in members}


@contextlib.contextmanager
def damage_reported(path: Path, kind: Format) -> Iterator[None]:
    """Whatever goes wrong in making sense of a file's contents is the file's fault."""
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{str(path)!r} is too large for the memory available. Open it on a larger machine."
        ) from None
    except (ImportError, Warning):
        raise
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        if isinstance(error, zipfile.BadZipFile) and "not a zip" in cause:
            cause = "its end is missing"
        raise InputError(
            f"{str(path)!r} is truncated or damaged ({cause[:300]}). {kind.remedy}"
        ) from error


def _foreign(path: Path, kind: Format, cause: str) -> InputError:
    return InputError(f"{str(path)!r} is not an {kind.name} file: {cause}. Check the path.")


def _check_label(path: Path, kind: Format, name: object, version: int) -> None:
    if name != kind.name:
        raise _foreign(path, kind, f"it says that it is {str(name)[:60]!r}")
    if version > kind.version:
        raise InputError(
            f"{str(path)!r} is in version {version} of the format, which is newer than epibnp "
            f"{__version__} reads. Upgrade with: pip install --upgrade epibnp"
        )
    if version < 1:
        raise _foreign(path, kind, f"there is no version {version} of the format")


def _check_size(path: Path, archive: zipfile.ZipFile, remedy: str) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > MOST_BYTES:
        raise InputError(
            f"{str(path)!r} unpacks to {size / 2**30:,.1f} GiB, and the limit is "
            f"{MOST_BYTES / 2**30:g} GiB. {remedy}"
        )


def _open_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    # zipfile bounds the memory that unpacking takes only for these.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{entry.filename} is packed by a method other than deflate")
    return archive.open(entry)


def _read_array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> NDArray[Any]:
    """Unlike numpy.load, this allocates nothing until the shape matches the member's size."""
    with _open_member(archive, entry) as member:
        if np.lib.format.read_magic(member) != (1, 0):
            raise ValueError(f"{entry.filename} is not in version 1.0 of the .npy format")
        shape, transposed, dtype = np.lib.format.read_array_header_1_0(member)
        if dtype.kind not in "biuf" or transposed:
            raise ValueError(f"{entry.filename} does not hold plain numbers in row order")
        size = math.prod(shape) * dtype.itemsize
        if size != entry.file_size - member.tell() or max(shape, default=0) > MOST_BYTES:
            raise ValueError(f"{entry.filename} is not of the size that it claims")
        content = np.empty(size, np.uint8)
        for start in range(0, size, _CHUNK_BYTES):
            chunk = np.frombuffer(member.read(_CHUNK_BYTES), np.uint8)
            if chunk.size != min(_CHUNK_BYTES, size - start):
                raise ValueError(f"{entry.filename} ends early")
            content[start : start + chunk.size] = chunk
    return content.view(dtype).reshape(shape).astype(dtype.newbyteorder("="), copy=False)
