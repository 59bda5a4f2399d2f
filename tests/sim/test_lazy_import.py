import subprocess
import sys


def test_a_name_loads_only_what_it_needs():
    program = """
import sys
from cloudradar import analysis, sim
assert sim.__version__ and "run" in dir(sim) and "report" in dir(analysis)
assert issubclass(sim.InputError, ValueError)
print(sorted({"numpy", "scipy", "pydantic", "h5py"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
