"""What a real kernel shows while it works, and how results look there."""

import pytest
from IPython.lib.pretty import pretty
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

import perturb

SETUP = """
import threading, perturb
from perturb.support import status_line
from perturb.support.isolation import isolated
from perturb.support.progress import progress

# Work lasts until the line has shown what is awaited, however slow the machine is.
status_line._DELAY = status_line._TICK = 0.01
shown, show = [], status_line._line._show
status_line._line._show = lambda text: (show(text), shown.append(text))

def until(text):
    while not any(text in line for line in shown):
        threading.Event().wait(0.01)

@isolated
def search(fails):
    for k in progress(range(4), "cells"):
        if k == 1:
            until("25%")
            assert not fails
"""


@pytest.mark.slow
def test_a_kernel_shows_one_line_for_each_cell(tmp_path):
    cells = [SETUP, "search(False); shown.clear(); search(False)", "shown.clear(); search(True)"]
    cells.append("status_line._DELAY = 1e6; _ = perturb.Disk(1).moments(pe=1)")
    kernels = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_spec_manager=kernels, connection_file=str(tmp_path / "kernel.json"))
    notebook, messages = new_notebook(cells=list(map(new_code_cell, cells))), []

    class Watching(NotebookClient):
        def process_message(self, message, *arguments):
            messages.append(message["content"].get("data", {}).get("text/plain", ""))
            return super().process_message(message, *arguments)

    Watching(notebook, km=manager, timeout=300, allow_errors=True).execute(cleanup_kc=True)
    _, twice, failed, quick = (
        [x.get("data", {}).get("text/plain") for x in c.outputs] for c in notebook.cells
    )
    assert any(text.startswith("search › cells 25% (1 of 4), ") for text in messages)
    assert len(twice) == 1 and twice[0].startswith("search: done in")
    assert failed[0].startswith("search: stopped after") and quick == []


def test_a_shortened_table_says_what_it_hides():
    curve = perturb.Disk(1).survival([k / 100 for k in range(1, 101)], pe=0)
    assert "76 rows are hidden" in curve._repr_html_() and "78 lines are hidden" in pretty(curve)


def test_an_empty_search_is_a_sentence():
    empty = perturb.pencil_exceptional_points([[0, 0], [0, 2]], [[0, 1], [-1, 0]], p_max=0.5)
    assert empty._repr_html_() == "<p>No exceptional points with 0 &lt; p &lt;= 0.5</p>"


def test_certificates_say_what_was_proved_and_keep_their_repr():
    point = perturb.pencil_exceptional_point(
        [[0, 0], [0, 2]], [[0, 1], [-1, 0]], 0.9, 1, digits=6, certify=True
    )
    (rate,) = perturb.Disk(4).spectrum(pe=0, count=1, digits=12, certify=True).certificates
    for certificate, value in ((point.certificate, "1.00000 ± 1e-5"), (rate, "5.78318596295 ± 1e-11")):
        for text in (pretty(certificate), certificate._repr_html_()):
            assert "exactly one" in text and value in text
        assert repr(certificate).startswith(type(certificate).__name__ + "(")
