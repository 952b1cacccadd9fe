"""Turns every user/seisalign/M*.py into an `sf*` command. The rest is in pyproject.toml."""

from pathlib import Path

from setuptools import setup

modules = sorted(path.stem for path in Path("user/seisalign").glob("M*.py"))
setup(entry_points={"console_scripts": [f"sf{m[1:]} = seisalign.{m}:main" for m in modules]})
