import re
import subprocess
import sys
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs/python.md"


def test_the_manuals_examples_run(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    pytest.importorskip("pandas")
    monkeypatch.setenv("no_proxy", "*")
    blocks = re.findall(r"```(?:python|yaml)\n(.*?)```", PAGE.read_text(), re.DOTALL)
    assert blocks
    for block in blocks:
        name = block.split()[1] if block.startswith("# ") else "example.py"
        (tmp_path / name).write_text(block)
        if name.startswith("test_"):
            command = [sys.executable, "-m", "pytest", "-p", "cachetree.pytest_plugin", name]
            subprocess.run(command, cwd=tmp_path, check=True)
        elif name.endswith(".py"):
            subprocess.run([sys.executable, name], cwd=tmp_path, check=True)


def test_a_generated_grpc_client_is_found_beside_the_package(tmp_path: Path) -> None:
    (tmp_path / "cachetree/v1").mkdir(parents=True)
    (tmp_path / "cachetree/v1/control_pb2.py").touch()
    code = "from cachetree import run; from cachetree.v1 import control_pb2"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
