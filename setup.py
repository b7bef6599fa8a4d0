"""Copies the main flow and the manual into the wheel, for `python -m critangle example`.

Everything else about the package is in pyproject.toml.
"""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithExample(build_py):
    def run(self) -> None:
        super().run()
        example = Path(self.build_lib, "critangle", "example")
        shutil.rmtree(example, ignore_errors=True)
        shutil.copytree("docs", example / "docs", ignore=shutil.ignore_patterns("*.py*", "__*"))
        for name in ("SConstruct", "README.md", "CONTRIBUTING.md", "LICENSE"):
            shutil.copy(name, example)


setup(cmdclass={"build_py": BuildWithExample})
