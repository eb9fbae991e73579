"""Zip and gzip archives, unpacked in memory and within the limits."""

import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from polehop.gis.records import MAX_FILE_BYTES
from polehop_runtime.errors import InputError

MAX_MEMBERS = 10_000
_GZIP = b"\x1f\x8b"


def unpacked(data: bytes, path: Path) -> dict[PurePosixPath, bytes] | None:
    """The files of an archive, or None if it is none. Their names never reach the disk."""
    try:
        if data.startswith(_GZIP):
            return {PurePosixPath(path.stem): _gunzip(data, path)}
        if data.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(data)):
            return _unzip(data, path)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise InputError(
            f"{path}: the archive is damaged, has a password or is packed in an unusual way. Unpack it first."
        ) from None
    if data.startswith(b"PK\3\4"):
        raise InputError(f"{path}: the archive is cut short. Copy or save it again.")
    return None


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: too large unpacked: the limit is {MAX_FILE_BYTES:,} bytes in {MAX_MEMBERS:,} files. Keep "
        "only what the site needs."
    )


def _gunzip(data: bytes, path: Path) -> bytes:
    stream = zlib.decompressobj(wbits=31)
    content = stream.decompress(data, MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise _too_large(path)
    if not stream.eof or stream.unused_data.strip(b"\0"):
        raise EOFError
    return content


def _unzip(data: bytes, path: Path) -> dict[PurePosixPath, bytes]:
    if data.count(b"PK\1\2") > 2 * MAX_MEMBERS:  # the mark of an entry: listing millions takes minutes
        raise _too_large(path)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if len(members) > MAX_MEMBERS or sum(member.file_size for member in members) > MAX_FILE_BYTES:
            raise _too_large(path)
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise NotImplementedError  # the other methods cannot be held to a size while they unpack
        names = {PurePosixPath(member.filename.replace("\\", "/")): member for member in members}
        return {
            name: archive.open(member).read(member.file_size + 1)
            for name, member in names.items()
            if name.name and not name.name.startswith("._")  # macOS adds such shadows
        }
