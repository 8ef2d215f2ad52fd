"""The examples in the docstrings and in the manual run, and print what they say."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import dsft
from dsft._cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def test_docstrings():
    names = [module.name for module in pkgutil.walk_packages(dsft.__path__, "dsft.")]
    runner = doctest.DocTestRunner(optionflags=FLAGS)
    for name in ["dsft", *(name for name in names if not name.endswith("__main__"))]:
        for test in doctest.DocTestFinder().find(importlib.import_module(name)):
            runner.run(test)
    assert runner.failures == 0
    assert runner.tries > 10


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(code, names)
            continue
        test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
        faults = []
        runner = doctest.DocTestRunner(verbose=False, optionflags=FLAGS)
        runner.run(test, out=faults.append, clear_globs=False)
        assert runner.failures == 0, "".join(faults)
        names = test.globs


def test_the_tutorial_shows_what_the_command_prints(tmp_path, monkeypatch, capsys):
    def words_of(text):
        return [
            float(word) if re.fullmatch(r"-?\d[\d.e-]*", word) else word for word in text.split()
        ]

    monkeypatch.chdir(tmp_path)
    exec(BLOCK.search(page := (ROOT / "docs/tutorial.md").read_text("utf-8"))[2], {})
    command, shown = re.search(r"\$ dsft (.*?)\n(.*?)```", page, re.S).groups()
    assert main(command.split()) == 0
    out, err = capsys.readouterr()
    assert words_of(err + out) == pytest.approx(words_of(shown), abs=1e-6)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, part in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if part:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert part in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
