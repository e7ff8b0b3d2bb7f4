"""Writing a user's file so that a failure leaves what was there."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from derivations.errors import InputError

MARK = "Written by sojourn"  # near the start of each report


def replace_file(path: Path, data: bytes) -> None:
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another") from None
    finally:
        if draft.exists():
            draft.unlink()


def check_output(path: Path, mark: bytes, within: int) -> None:
    """Refuse early a path that cannot be written, or a file whose first bytes lack our `mark`."""
    try:
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"cannot write {path}; name a file in a folder that exists")
        if path.exists():
            if not path.is_file():  # opening a pipe would wait for ever
                raise InputError(f"{path} is no ordinary file; choose another name")
            with path.open("rb") as file:
                ours = mark in file.read(within)
            if not ours and path.stat().st_size:
                raise InputError(
                    f"{path} exists, and sojourn did not write it; choose another name"
                )
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another") from None
