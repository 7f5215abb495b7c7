"""The command line among other processes and files, and with the errors that Windows gives."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from perturb.cli.main import main
from perturb.files.output import is_same_file, write_atomically
from perturb.support.errors import InputError

PARENT = """
import os, time
from perturb.cli.workers import workers
with workers(2, 2) as pool:
    pool.submit(time.sleep, 100)  # one is busy, and one waits for work
    print(pool.submit(os.getpid).result(), flush=True)
    time.sleep(100)
"""


def test_workers_end_when_their_parent_is_killed():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", PARENT], **pipes) as parent:
        assert int(parent.stdout.readline()) != parent.pid
        parent.kill()
        parent.communicate(timeout=60)  # the workers share its output, which ends when the last of them does


@pytest.mark.parametrize(
    "output", ["m.mat", "./m.mat", "sub/../m.mat", "soft", "hard", "m.mat:K", "mass", "twin"]
)
def test_no_input_is_overwritten(tmp_path, monkeypatch, capsys, output):
    monkeypatch.chdir(tmp_path)
    scipy.io.savemat("m.mat", {"K": np.diag([0.0, 2]), "C": np.array([[0.0, 1], [-1, 0]])})
    Path("mass").write_text("1 0\n0 1")
    os.mkdir("sub")
    os.symlink("m.mat", "soft")
    os.link("m.mat", "hard")
    os.link("mass", "twin")
    before = Path("m.mat").read_bytes(), Path("mass").read_bytes()
    line = ["ep", "--pencil", "m.mat:K", "m.mat:C", "--mass", "mass", "--pe-max", "3", "--csv"]
    assert main([*line, output]) == 2 and "would overwrite" in capsys.readouterr().err
    assert (Path("m.mat").read_bytes(), Path("mass").read_bytes()) == before


def test_letter_case_counts_only_where_the_system_says_so(tmp_path, monkeypatch):
    lower, upper = str(tmp_path / "a.csv"), str(tmp_path / "A.CSV")
    Path(lower).write_text("1")
    assert is_same_file(upper, lower) == os.path.exists(upper)
    status = os.stat
    monkeypatch.setattr(
        os, "stat", lambda path, **options: status(lower if path == upper else path, **options)
    )
    assert is_same_file(upper, lower)


class ClosedPipe(io.StringIO):
    def write(self, text):
        raise OSError(errno.EINVAL, "Invalid argument")


@pytest.mark.parametrize(("platform", "code"), [("win32", 141), ("linux", 2)])
def test_windows_calls_a_closed_pipe_an_invalid_argument(monkeypatch, capsys, platform, code):
    line = ["dyson", "--path", "a,b"]
    assert main(line) == 0  # so that nothing is imported under the other system's name
    with monkeypatch.context() as patch:
        patch.setattr("perturb.cli.main._discard", lambda stream: None)
        patch.setattr(sys, "stdout", ClosedPipe())
        patch.setattr(sys, "platform", platform)
        assert main(line) == code
    assert bool(capsys.readouterr().err) == (code == 2)


def test_the_same_of_a_pipe_that_an_option_names(monkeypatch):
    monkeypatch.setattr("perturb.files.output.open", lambda *_: ClosedPipe(), raising=False)
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(BrokenPipeError):
        write_atomically(os.devnull, "text")


def test_a_ram_disk_of_windows_has_no_strict_real_path(tmp_path, monkeypatch):
    resolve = os.path.realpath

    def on_a_ram_disk(path, *, strict=False):
        if strict:
            raise OSError(errno.EINVAL, "Incorrect function")
        return resolve(path)

    monkeypatch.setattr(os.path, "realpath", on_a_ram_disk)
    write_atomically(tmp_path / "a.csv", "text")
    assert (tmp_path / "a.csv").read_text() == "text"
    with pytest.raises(InputError, match="cannot write"):
        write_atomically(tmp_path / "missing" / "a.csv", "text")
