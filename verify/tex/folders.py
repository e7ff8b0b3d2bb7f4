"""Where a paper's files are: in a folder, or in an archive that is read in memory."""

from __future__ import annotations

import gzip
import io
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from derivations.errors import InputError
from verify.tex.files import LARGEST_FILE, as_text, read_text

LARGEST_ARCHIVE = 200_000_000  # bytes; for a tar, once unpacked
MOST_ENTRIES = 20_000
_ZIP, _GZIP, _TAR = b"PK\x03\x04", b"\x1f\x8b", b"ustar"
_ARCHIVES = (".zip", ".tar", ".gz", ".tgz")
_LITTER = (".", "__MACOSX", "node_modules")  # how the names of folders and files to pass by start

Member = Callable[[], IO[bytes] | None]


class Folder:
    """The files that a paper may read. Paths are kept as the user would write them."""

    remedy = "to allow a wider one, name it with --root"

    def __init__(self, root: Path) -> None:
        self.root = root
        self._inside = self.identity(root)

    def identity(self, path: Path) -> Path:
        """The same for every way to name one file."""
        return Path(os.path.realpath(path))

    def surrounds(self, path: Path) -> bool:
        return self.identity(path).is_relative_to(self._inside)

    def has(self, path: Path) -> bool:
        return self.surrounds(path) and os.path.isfile(path)

    def shown(self, path: Path) -> Path:
        """Without its `..`, unless a link makes that another file."""
        short = Path(os.path.normpath(path))
        return short if self.identity(short) == self.identity(path) else path

    def read(self, path: Path) -> str:
        return read_text(path)

    def files(self) -> list[Path]:
        found: list[Path] = []
        entries = 0
        for folder, folders, names in os.walk(self.root):
            folders[:] = [name for name in folders if not name.startswith(_LITTER)]
            found += [Path(folder, name) for name in names if not name.startswith(_LITTER)]
            entries += len(folders) + len(names)
            _require_few(entries, self.root)
        return sorted(filter(self.has, found))


class Archive(Folder):
    """A zip, a tar or one gzipped file, as arXiv and Overleaf give them. Nothing is unpacked."""

    remedy = "unpack the archive, and name a wider folder with --root"

    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self._members: dict[Path, Member] = {}
        with _refusing_damage(root):
            for count, (name, member) in enumerate(_members(root), 1):
                _require_few(count, root)
                path = self.identity(root / name.replace("\\", "/"))
                if member and self.surrounds(path):
                    self._members[path] = member

    def identity(self, path: Path) -> Path:
        return Path(os.path.abspath(path))

    def has(self, path: Path) -> bool:
        return self.identity(path) in self._members

    def read(self, path: Path) -> str:
        if not self.has(path):
            raise InputError(f"{path} is not in the archive; check the name")
        with _refusing_damage(path):
            stream = self._members[self.identity(path)]()
            return as_text(stream.read(LARGEST_FILE + 1) if stream else b"", path)

    def files(self) -> list[Path]:
        names = sorted(path.relative_to(self._inside) for path in self._members)
        return [self.root / n for n in names if not any(p.startswith(_LITTER) for p in n.parts)]


def is_archive(path: Path) -> bool:
    """By its first bytes too, since arXiv's downloads may have no suffix."""
    if not os.path.isfile(path):
        return False
    with _refusing_damage(path), path.open("rb") as stream:
        head = stream.read(512)
    return head.startswith((_ZIP, _GZIP)) or _is_tar(head) or path.suffix.lower() in _ARCHIVES


def _is_tar(data: bytes) -> bool:
    return data.startswith((_TAR + b"\0", _TAR + b"  \0"), 257)


def _members(path: Path) -> Iterator[tuple[str, Member | None]]:
    """Each entry's name, and the way to open it if it is an ordinary file."""
    with path.open("rb") as stream:
        data = _within_limit(stream, path)
    if data.startswith(_ZIP):
        packed = zipfile.ZipFile(io.BytesIO(data))
        for info in packed.infolist():
            # The other methods of compression unpack without a bound, however little is read.
            if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("its compression is unusual")
            yield info.filename, None if info.is_dir() else partial(packed.open, info)
        return
    if gzipped := data.startswith(_GZIP):
        data = _within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)), path)
    if gzipped and not _is_tar(data):
        yield "main.tex", partial(io.BytesIO, data)
        return
    tar = tarfile.TarFile(fileobj=io.BytesIO(data))
    for entry in tar:
        yield entry.name, partial(tar.extractfile, entry) if entry.isfile() else None


def _within_limit(stream: io.BufferedIOBase, path: Path) -> bytes:
    data = io.BytesIO()
    while piece := stream.read(2**20):
        if data.tell() + data.write(piece) > LARGEST_ARCHIVE:
            raise InputError(
                f"{path} holds more than {LARGEST_ARCHIVE // 10**6} MB; "
                "unpack it, and name the folder"
            )
    return data.getvalue()


def _require_few(entries: int, root: Path) -> None:
    if entries > MOST_ENTRIES:
        raise InputError(f"{root} holds more than {MOST_ENTRIES} files; name the paper's main file")


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    damage = (zipfile.BadZipFile, tarfile.TarError, zlib.error, gzip.BadGzipFile, EOFError)
    try:
        yield
    except InputError:
        raise
    except (*damage, RuntimeError, ValueError) as error:  # RuntimeError: it needs a password
        cause = "it has a password" if "encrypted" in str(error) else str(error)[:80]
        raise InputError(
            f"cannot unpack {path} ({cause}); download it again, or unpack it and name the folder"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
