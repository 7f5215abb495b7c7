"""Output files appear whole or not at all."""

import os
import uuid
from pathlib import Path

from perturb.support.errors import InputError


def write_atomically(path: str | os.PathLike[str], data: str | bytes, name: str = "path") -> None:
    """Write beside the target, then rename. ``name`` is the parameter that a failure is reported for."""
    content = data.encode() if isinstance(data, str) else data
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
            target.write_bytes(content)
            return
        target = target.resolve()
        scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            scratch.write_bytes(content)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(name, f"cannot write {path}: {error.strerror}") from None
