"""The released source and the working tree, each runnable in a process of its own, so that one run can compare them."""

import io
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

RELEASE = "faf7602"
_ROOT = Path(__file__).parent.parent
# Without -P, a package in the current folder would be imported in place of the tree's.
PYTHON = (sys.executable, "-P")


class Tree(NamedTuple):
    """A copy of the source, with its own `configs`."""

    root: Path

    def environment(self, cache: Path | str) -> dict[str, str]:
        """What makes PYTHON import this tree, and keep its compiled kernels in `cache`."""
        path = os.pathsep.join([str(self.root), str(self.root / "kernels")])
        # An installed package has its bytecode.
        return os.environ | {"PYTHONPATH": path, "STRESS_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": ""}

    def python(self, *arguments: object, cache: Path | str) -> str:
        """Run Python with these arguments, and return what it prints."""
        line = [*PYTHON, *map(str, arguments)]
        ran = subprocess.run(line, env=self.environment(cache), capture_output=True, encoding="utf-8")
        if ran.returncode:
            raise RuntimeError(f"{line} failed in {self.root}:\n{ran.stderr}")
        return ran.stdout


WORKING = Tree(_ROOT)


@contextmanager
def released() -> Iterator[Tree | None]:
    """The released tree, in a temporary folder. Without git's history, it says so and gives None."""
    try:
        line = ["git", "archive", "--format=zip", RELEASE, "stress", "kernels", "configs"]
        archive = subprocess.run(line, cwd=_ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"  Skipped: comparing with the release needs git, and a clone whose history has commit {RELEASE}.")
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        yield Tree(Path(folder))
