import shlex
import shutil
from types import SimpleNamespace

import pytest

from ghzjax.cli import main
from tests.support import ROOT


@pytest.fixture
def ghzjax(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, but for lab.csv, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples/lab.csv", tmp_path)

    def run(command, status=0):
        returned = main(shlex.split(command))
        out, err = capsys.readouterr()
        assert returned == status, err
        return SimpleNamespace(out=out, err=err)

    return run
