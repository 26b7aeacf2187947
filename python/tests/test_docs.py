"""Runs the Python of the manual, page by page, in a copy of examples/."""

import contextlib
import io
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```([^\n]*)\n(.*?)^```$", re.M | re.S)
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python\n" in page.read_text("utf-8")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_in_the_docs(page, command, tmp_path, monkeypatch):
    """A block marked "printed" must be what the Python before it printed."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names, printed = {}, io.StringIO()
    for kind, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            with contextlib.redirect_stdout(printed := io.StringIO()):
                exec(compile(text, page.name, "exec"), names)
        elif kind == "text printed":
            assert printed.getvalue().split() == text.split()
        elif kind == "sh":  # the Python may read what these write
            for line in re.findall(r"^volley (.* --out [^|>#\n]*)$", text, re.M):
                subprocess.run([command, *line.split()], check=True, capture_output=True)
