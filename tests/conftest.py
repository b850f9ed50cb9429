import logging
import sys
from types import SimpleNamespace

import pytest

from stress.cli import main


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command in this process, in an empty folder. A traceback would fail the test."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["stress-wq", *map(str, arguments)])
        with pytest.raises(SystemExit) as exited:
            main()
        logging.disable(logging.NOTSET)
        captured = capsys.readouterr()
        return SimpleNamespace(returncode=exited.value.code, stdout=captured.out, stderr=captured.err)

    return call
