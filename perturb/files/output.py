"""Output files appear whole or not at all, and keep their mode, owner and links. Streams are added to."""

import errno
import os
import re
import stat
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from perturb.support.errors import InputError

_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(\d+)(?:/task/\d+)?)/fd/([0-9]{1,9})")
_MAX_LINKS = 40  # as in Linux
# A file may be writable although its directory, its owner or a mount forbids replacing it.
_IRREPLACEABLE = {errno.EACCES, errno.EPERM, errno.EINVAL, errno.EROFS, errno.EBUSY, errno.ENOTSUP}


def require_writable(path: str | os.PathLike[str], name: str = "path") -> None:
    """Refuse a path that `write_atomically` is sure to refuse, without touching it."""
    with _reported(path, name):
        _destination(path)


def write_atomically(path: str | os.PathLike[str], data: str | bytes | bytearray, name: str = "path") -> None:
    """Write beside the target, then rename. ``name`` is the parameter that a failure is reported for."""
    content = data.encode() if isinstance(data, str) else data
    with _reported(path, name):
        target = _destination(path)
        if isinstance(target, int):  # opened anew, it would have a position of its own
            with open(target, "wb", closefd=False) as stream:
                stream.write(content)
        elif not target.exists():
            _replace(target, content, None)
        elif target.is_symlink() or not target.is_file():  # another process's descriptor, a device or a pipe
            _append(target, content)
        elif (old := target.stat()).st_nlink > 1 or not _replace(target, content, old):
            _overwrite(target, content)


def is_closed_pipe(error: OSError) -> bool:
    """Whether a write to a stream failed because its reader has left. Windows says EINVAL for that."""
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)


def is_same_file(first: str, second: str) -> bool:
    """Whether two paths lead to one file, by whatever links or spelling. It need not exist yet."""
    with suppress(OSError):
        status = os.stat(first)
        if stat.S_ISREG(status.st_mode) and status.st_ino:  # some drives give every file the number 0
            return os.path.samestat(status, os.stat(second))
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def _append(target: Path, content: bytes | bytearray) -> None:
    stream = open(target, "ab")  # noqa: SIM115 (a failure to open is no closed pipe)
    try:
        with stream:
            stream.write(content)
    except OSError as error:
        if is_closed_pipe(error):
            raise BrokenPipeError(errno.EPIPE, error.strerror) from None
        raise


@contextmanager
def _reported(path: str | os.PathLike[str], name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # the reader has seen enough; nothing is wrong with the path
        raise
    except OSError as error:
        raise InputError(name, f"cannot write {path}: {error.strerror}") from None


def _destination(path: str | os.PathLike[str]) -> Path | int:
    """The file behind any links, or the descriptor of this process that the path stands for."""
    for _ in range(_MAX_LINKS):  # one link at a time, since a descriptor looks like a link to its file
        folder, leaf = os.path.split(path)
        os.stat(folder or ".")  # realpath's own check, strict=True, fails on the RAM disks of Windows
        target = Path(os.path.realpath(folder), leaf)
        if match := _DESCRIPTOR.fullmatch(str(target)):
            target.stat()  # fails unless it is open
            return int(match[2]) if match[1] in (None, str(os.getpid())) else target
        if not target.is_symlink():
            break
        path = os.path.join(target.parent, os.readlink(target))
    try:
        status = target.stat()
    except FileNotFoundError:
        return target
    for descriptor in (1, 2):  # as in `--csv log >> log`
        with suppress(OSError):
            if stat.S_ISREG(status.st_mode) and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    if stat.S_ISDIR(status.st_mode):
        raise OSError(errno.EISDIR, "it is a directory")
    if not (status.st_mode & 0o222 and os.access(target, os.W_OK)):  # access alone lets root through
        raise OSError(errno.EACCES, "it is read-only")
    return target


def _replace(target: Path, content: bytes | bytearray, old: os.stat_result | None) -> bool:
    """Put a new file in the target's place; False if that cannot keep who may read and write the old one."""
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    mode = 0o666 if old is None else old.st_mode & 0o600  # private until it has the right group
    try:
        with open(scratch, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as stream:
            if old is not None:
                if os.name == "posix":
                    os.fchown(stream.fileno(), old.st_uid, old.st_gid)
                    os.fchmod(stream.fileno(), stat.S_IMODE(old.st_mode))
                if _attributes(scratch) != _attributes(target):
                    return False
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(target)
    except OSError as error:
        if old is None or error.errno not in _IRREPLACEABLE:
            raise
        return False
    finally:
        with suppress(OSError):
            scratch.unlink()
    return True


def _attributes(path: Path) -> dict[str, bytes]:
    """The extended attributes, which hold the access control list."""
    with suppress(AttributeError, OSError):  # not every system has them
        return {name: os.getxattr(path, name) for name in os.listxattr(path)}
    return {}


def _overwrite(target: Path, content: bytes | bytearray) -> None:
    """Write in place. The file grows first, so that a full disk leaves the old content as it was."""
    size = target.stat().st_size
    try:
        with open(target, "ab") as stream:
            stream.write(memoryview(content)[size:])
    except BaseException:
        os.truncate(target, size)
        raise
    with open(target, "wb", opener=lambda path, flags: os.open(path, flags & ~os.O_TRUNC)) as stream:
        stream.write(content)
        stream.truncate()
