"""The progress bar."""

import io
import sys
import threading

from perturb.support import progress


def test_the_clock_runs_during_one_long_step(monkeypatch):
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "slow" in text:
                drawn.set()

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "_DELAY", 0.05)
    with progress.waiting("slow"):
        assert drawn.wait(30)
