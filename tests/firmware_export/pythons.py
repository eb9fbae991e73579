"""Other Pythons on this computer, which stand in for a companion's."""

import shutil
import subprocess
from pathlib import Path


def find_python(version):
    for python in [
        *Path.home().glob(f".pyenv/versions/{version}.*/bin/python"),
        shutil.which(f"python{version}"),
    ]:
        ran = python and subprocess.run(
            [python, "-c", "import sys; print(sys.executable)"], capture_output=True
        )
        if ran and ran.returncode == 0:
            return Path(ran.stdout.decode().strip()).resolve()
    return None
