"""A real Jupyter kernel, whose classes exist in no file."""

import nbformat
import pytest
from nbclient import NotebookClient

from cloudradar.analysis import open_log

CELLS = {
    "define": """
%env OPENBLAS_NUM_THREADS=1
%env MPLBACKEND=module://matplotlib_inline.backend_inline
import gc, os, pathlib
gc.set_threshold(20_000)
from cloudradar.analysis import open_log, sweep
from cloudradar.nodes import Policy
from cloudradar.sim import run

pathlib.Path("beside.py").write_text("ONE = 1")
PERIOD = 4

class Every(Policy):
    def __init__(self, more=0):
        self.more = more

    def decide(self, view):
        from beside import ONE
        assert os.getpid() != KERNEL
        return None if view.interval % (PERIOD * ONE // (1 - self.more)) else view.solve()

KERNEL = os.getpid()
keys = {"duration_s": 0.12, "fading.coherence_s": 0.01}
vary = {"design.policy": [Every, Every(more=0.5), Every(more=1)]}
""",
    "local": 'sweep("paper_af", vary, "local", keys, jobs=1, progress=True)',
    "dask": """
from distributed import LocalCluster
options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
with LocalCluster(n_workers=1, threads_per_worker=1, protocol="tcp://", **options) as cluster:
    found = sweep("paper_af", vary, "dask", keys, scheduler=cluster.scheduler_address)
""",
    "first plot": "from cloudradar.analysis import plots; ax = plots.plot_sweep(found)",
    "next plot": 'ax = plots.plot_sweep(found, figure="pfa")',
}


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    """Its folder, and each cell's outputs."""
    folder = tmp_path_factory.mktemp("notebook")
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    NotebookClient(book, timeout=300, resources={"metadata": {"path": folder}}).execute()
    return folder, dict(zip(CELLS, (cell.outputs for cell in book.cells), strict=True))


@pytest.mark.parametrize("place", ["local", "dask"])
def test_its_classes_run_in_other_processes_and_the_log_says_what_ran(notebook, place):
    folder = notebook[0] / place
    table = open_log(folder)
    assert table["design.policy"].tolist()[:2] == ["__main__:Every", "__main__:Every(more=0.5)"]
    assert table["solves"].tolist()[:2] == [3, 2]
    assert "ZeroDivisionError" in table["error"][2] and "(1 - self.more)" in table["error"][2]
    text = open_log(next(folder.glob("logs/*.h5"))).code["design.policy"]
    assert "PERIOD = 4\n" in text and "class Every(Policy):\n    def __init__" in text


def test_a_bar_is_shown_and_leaves_nothing_but_the_table(notebook):
    *bars, result = notebook[1]["local"]
    assert [(bar.output_type, bar.data["text/html"]) for bar in bars] == [("display_data", "")]
    assert "<th" in result.data["text/html"] and "95% interval" in result.data["text/plain"]


@pytest.mark.parametrize("cell", ["first plot", "next plot"])
def test_every_cells_figure_is_shown(notebook, cell):
    assert sum("image/png" in output.get("data", {}) for output in notebook[1][cell]) == 1
