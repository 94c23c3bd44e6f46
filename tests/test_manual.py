"""Runs the manual's `sh` and `python` examples, a page at a time, and follows its links."""

import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.truths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_the_examples_run(page, monkeypatch):
    shutil.copytree(ROOT / "examples", "examples")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for language, code in BLOCK.findall(page.read_text()):
        command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        ran = subprocess.run(command, capture_output=True, text=True)
        assert ran.returncode == 0, code + ran.stderr


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#:]+)(?:#([^)]+))?\)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text())
                assert anchor in [
                    re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
                    for heading in headings
                ]


def test_the_map_of_the_code_names_only_files_that_exist():
    named = re.findall(r"`([\w/]+/\w+\.py)`", (ROOT / "docs" / "architecture.md").read_text())
    assert len(named) > 30 and [name for name in named if not (ROOT / name).exists()] == []


def test_no_test_module_imports_another():
    imports = re.compile(r"(?m)^\s*(from|import) tests\.[\w.]*\btest_")
    assert [p.name for p in (ROOT / "tests").rglob("*.py") if imports.search(p.read_text())] == []


def test_the_site_builds_strictly_and_documents_every_exported_name():
    command = [sys.executable, "-m", "sphinx", "-W", "-q", ROOT / "docs", "site"]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    reference = Path("site/reference.html").read_text()
    for package in ("qcars", "qcars.library", "models", "heuristics", "compare", "compare.report"):
        for name in set(importlib.import_module(package).__all__) - {"__version__", "SETS"}:
            assert f'id="{package}.{name}"' in reference
    assert "required_bonus" in reference and "stretches" in reference
    # Sphinx takes what stands before a colon in a summary or a `Returns` section for a type.
    assert (
        re.findall(r'class="field-\w+">(?:Return type|Type)<.{0,200}', reference, re.DOTALL) == []
    )
