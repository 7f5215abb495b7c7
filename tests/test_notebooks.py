"""Every notebook runs, is committed with its outputs, and uses only public names."""

import ast
import os
import re
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_notebook

import perturb

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))
MAX_BYTES = 600_000
PUBLIC = {"perturb": [*perturb.__all__, "__version__"], "perturb.plot": perturb.plot.__all__}
PRELUDE = f"""
import sys, warnings, perturb
assert sys.prefix == {sys.prefix!r}
warnings.simplefilter("error", perturb.AccuracyWarning)
"""

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(path):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]


def execute(sources, folder):
    # With no registered kernel in sight, Jupyter falls back on the running interpreter.
    kernels = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_spec_manager=kernels, connection_file=str(folder / "kernel.json"))
    notebook = new_notebook(cells=[new_code_cell(source) for source in [PRELUDE, *sources]])
    environment = os.environ | {"IPYTHONDIR": str(folder / "ipython"), "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("MPLBACKEND", None)
    NotebookClient(notebook, km=manager, timeout=900).execute(cwd=folder, env=environment, cleanup_kc=True)


def private_names(source):
    uses, imports = [], []
    for node in ast.walk(ast.parse(re.sub(r"(?m)^%.*", "", source))):
        if isinstance(node, ast.Import):
            imports += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imports += [[*node.module.split("."), alias.name] for alias in node.names]
        elif isinstance(node, ast.Attribute):
            uses.append((ast.unparse(node.value), node.attr))
    uses += [(".".join(parts[:i]), parts[i]) for parts in imports for i in range(1, len(parts))]
    return [x for owner, x in uses if (x not in PUBLIC[owner] if owner in PUBLIC else re.match("_[^_]", x))]


@each_notebook
@pytest.mark.slow
def test_it_runs(path, tmp_path):
    execute([cell.source for cell in code_cells(path)], tmp_path)


@each_notebook
def test_it_is_committed_with_clean_outputs(path):
    notebook, cells = nbformat.read(path, as_version=4), code_cells(path)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)), "restart and run all"
    outputs = [output for cell in cells for output in cell.outputs]
    assert outputs and [x for x in outputs if x.output_type == "error" or x.get("name") == "stderr"] == []
    assert path.stat().st_size < MAX_BYTES
    assert "perturb-status" not in path.read_text(encoding="utf-8"), "run it with TQDM_DISABLE=1"


@each_notebook
def test_it_uses_only_public_names(path):
    assert [name for cell in code_cells(path) for name in private_names(cell.source)] == []


def test_there_are_notebooks():
    assert NOTEBOOKS


def test_a_false_claim_fails(tmp_path):
    with pytest.raises(CellExecutionError, match="the claim is false"):
        execute(["assert perturb.bessel_zero(0, 1) > 3, 'the claim' + ' is false'"], tmp_path)


@pytest.mark.parametrize(
    "source",
    [
        "import perturb.paper",
        "from perturb import zeros",
        "from perturb.swimmers.swimmer import Start",
        "perturb.plot.canvas.labelled",
        "perturb.closed_form_rate(2)._problem",
    ],
)
def test_a_private_name_is_noticed(source):
    assert private_names(source)
