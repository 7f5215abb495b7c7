"""Output destroys nothing, and no state of a file or a stream gives a traceback."""

import errno
import os
import shlex
import subprocess
import sys

import pytest

from perturb import InputError
from perturb.cli.main import main
from perturb.files import output as files
from perturb.files.output import write_atomically
from perturb.support.progress import progress
from perturb.support.tables import Table

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's links, modes and /proc")

COMMAND = f"{shlex.quote(sys.executable)} -m perturb simulate --pe 1 --gamma 1 --t 0.1 --particles 10"


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "log"
    path.write_text("earlier\n")
    return path


def shell(rest, folder):
    return subprocess.run(f"{COMMAND} {rest}", shell=True, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    "form", ["/dev/fd/{}", "/proc/self/fd/{}", "/proc/thread-self/fd/{}", "/dev/../dev/fd/{}"]
)
@pytest.mark.parametrize("linked", [False, True])
def test_a_descriptor_is_written_at_its_position(log, form, linked):
    with log.open("r+b", buffering=0) as stream:
        stream.read()
        path = form.format(stream.fileno())
        if linked:
            log.with_name("far").symlink_to(path)
            (path := log.with_name("near")).symlink_to("far")
        write_atomically(path, "new\n")
        stream.write(b"later\n")
    assert log.read_text() == "earlier\nnew\nlater\n"


def test_a_descriptor_open_for_reading_is_refused(log):
    with log.open() as stream, pytest.raises(InputError, match="cannot write"):
        write_atomically(f"/dev/fd/{stream.fileno()}", "new")
    assert log.read_text() == "earlier\n"


@pytest.mark.parametrize(
    ("rest", "added"),
    [
        ("--csv /dev/stdout >> log", "t,survival"),
        ("--csv /dev/stderr 2>> log", "t,survival"),
        ("--csv log >> log", "t,survival"),
        ("--plot link.svg >> log", "<?xml"),
    ],
)
@pytest.mark.slow
def test_a_log_is_appended_to(log, rest, added):
    log.with_name("link.svg").symlink_to("/dev/stdout")
    assert shell(rest, log.parent).returncode == 0
    assert log.read_text().startswith(f"earlier\n{added}")


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o755])
def test_the_mode_is_kept_and_the_scratch_file_is_never_more_open(log, mode, monkeypatch):
    log.chmod(mode)
    created, os_open = [], os.open

    def watched(*args):
        descriptor = os_open(*args)
        created.append(os.fstat(descriptor).st_mode & 0o777)
        return descriptor

    monkeypatch.setattr(os, "open", watched)
    write_atomically(log, "new")
    assert (log.read_text(), log.stat().st_mode & 0o777, created) == ("new", mode, [0o600])


def test_a_read_only_file_is_refused(log):
    log.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        write_atomically(log, "new")
    assert log.read_text() == "earlier\n"


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("text", ["new", "longer than it was before"])
def test_links_stay_links(log, link, text):
    link(log, other := log.with_name("other"))
    write_atomically(other, text)
    assert log.read_text() == text and other.samefile(log)


def test_the_owner_is_kept(log):
    if os.geteuid() != 0:
        pytest.skip("only root can give a file away")
    os.chown(log, 1234, 5678)
    write_atomically(log, "new")
    assert (log.read_text(), log.stat().st_uid, log.stat().st_gid) == ("new", 1234, 5678)


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("obstacle", ["owner", "attributes"])
def test_a_file_that_cannot_be_imitated_is_written_in_place(log, monkeypatch, obstacle):
    if obstacle == "owner":
        monkeypatch.setattr(os, "fchown", failing(errno.EPERM))
    else:
        monkeypatch.setattr(files, "_attributes", lambda path: {"acl": b"x"} if path == log else {})
    inode = log.stat().st_ino
    write_atomically(log, "new")
    assert (log.read_text(), log.stat().st_ino, os.listdir(log.parent)) == ("new", inode, ["log"])


def test_a_full_disk_leaves_the_old_file(log, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    with pytest.raises(InputError, match="No space"):
        write_atomically(log, "new")
    assert (log.read_text(), os.listdir(log.parent)) == ("earlier\n", ["log"])


@pytest.mark.parametrize("name", ["loop", "loop/out", "log/out", "x" * 300, ".", "/dev/fd/987"])
def test_a_hopeless_path_is_refused_by_name(log, name):
    log.with_name("loop").symlink_to("loop")
    with pytest.raises(InputError, match="csv: cannot write"):
        write_atomically(log.parent / name, "new", "csv")


@pytest.mark.parametrize(
    ("rest", "code", "said"),
    [
        (">&-", 2, "cannot write the answer"),
        ("--help >&-", 2, "cannot write the answer"),
        ("--csv /dev/stdout >&-", 2, "--csv: cannot write"),
        ("--tumble -1 2>&-", 2, ""),
        ("--tumble -1 2>/dev/full", 2, ""),
        ("<&- >&- 2>&-", 2, ""),
        (">/dev/null 2>&-", 0, ""),
    ],
)
@pytest.mark.slow
def test_closed_streams(tmp_path, rest, code, said):
    run = shell(rest, tmp_path)
    assert (run.returncode, run.stdout) == (code, "")
    assert said in run.stderr and len(run.stderr.splitlines()) == bool(said)


def test_there_is_no_progress_bar_without_a_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert progress(items := [1, 2], "work") is items


def test_a_map_of_mean_times_is_never_held_as_one_text(monkeypatch, capsys):
    line = ["moments", "--gamma", "1", "--pe", "0", "--r", "0", "0.5"]
    monkeypatch.setattr(Table, "__str__", lambda table: pytest.fail("the whole text was built"))
    assert main(line) == 0
    moments, field = capsys.readouterr().out.split("\n\n")
    assert "0.25" in moments and "0.1875" in field  # (1 - r²) / 4
