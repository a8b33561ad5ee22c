import subprocess
import sys

import omr


def test_python_runs_the_package_and_it_tells_its_version():
    shown = subprocess.check_output([sys.executable, "-m", "omr", "--version"], text=True)
    assert shown == f"omr {omr.__version__}\n"
