"""Puts the volley binary into the wheel.

It is built from the repository around this folder, unless WHEEL_BINARY names one
that is built already. WHEEL_PLATFORM and WHEEL_NOTICES are for scripts/release.
"""

import os
import re
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

REPOSITORY = Path(__file__).resolve().parent.parent


def version() -> str:
    """Return the last tag as a Python version, with the commit if that is a later one."""
    command = ["git", "describe", "--tags", "--match", "v[0-9]*", "--always", "--dirty"]
    try:
        described = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "0.0.0"
    tagged = re.fullmatch(r"v(\d+(?:\.\d+)*(?:-(?:alpha|beta|rc)\.?\d+)?)(.*)", described)
    release, rest = tagged.groups() if tagged else ("0.0.0", described)
    return "+".join(filter(None, [release, ".".join(re.findall(r"[A-Za-z0-9]+", rest))]))


def build_binary(folder: Path) -> Path:
    if not (REPOSITORY / "go.mod").exists():
        raise RuntimeError("volley-graph is built from a whole clone of its repository: pip install ./python")
    if not shutil.which("go"):
        raise RuntimeError("building volley-graph needs Go (https://go.dev/dl); a released wheel does not")
    binary = folder / ("volley.exe" if os.name == "nt" else "volley")
    subprocess.run(["go", "build", "-ldflags=-s -w", "-o", binary, "./cmd/volley"], cwd=REPOSITORY, check=True)
    return binary


class Version(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        metadata["version"] = version()


class Binary(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        binary = Path(os.environ.get("WHEEL_BINARY") or build_binary(Path(self.scratch.name)))
        name = "volley.exe" if binary.suffix == ".exe" else "volley"
        if version == "editable":
            (Path(self.root) / "src/volley/bin").mkdir(exist_ok=True)
            shutil.copy(binary, Path(self.root) / "src/volley/bin" / name)
        else:
            build_data["force_include"][str(binary)] = f"volley/bin/{name}"
        for notice in filter(None, [str(REPOSITORY / "LICENSE"), os.environ.get("WHEEL_NOTICES")]):
            build_data["extra_metadata"][notice] = Path(notice).name
        platform = os.environ.get("WHEEL_PLATFORM") or re.sub(r"[-.]", "_", sysconfig.get_platform())
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
