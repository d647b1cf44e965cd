"""The examples of the README and the manual: pycon blocks as doctests, and console blocks as commands."""

import doctest
import re
import shlex
import shutil

import jax
import pytest

import ghzjax as gj
from ghzjax.cli import ghzjax, main
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(pycon|console)", page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_examples(page, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    request.addfinalizer(lambda: jax.config.update("jax_enable_x64", False))
    names = {"__name__": "__main__"}
    for kind, block in re.findall(r"```(pycon|console)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if kind == "pycon":
            test, report = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0), []
            failed, tried = doctest.DocTestRunner(optionflags=FLAGS).run(
                test, out=report.append, clear_globs=False
            )
            assert (failed, tried > 0) == (0, True), "".join(report)
            names = test.globs
            continue
        for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, _, expected = example.partition("\n")
            program, *arguments = shlex.split(command, comments=True)
            assert (program, main(arguments)) == ("ghzjax", 0)
            printed = capsys.readouterr().out
            assert doctest.OutputChecker().check_output(expected, printed, FLAGS), f"{command}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", line.lower()).replace(" ", "-") for line in headings]


def test_the_references_name_everything_public():
    python, commands = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("python.md", "command-line.md")
    )
    assert [
        name
        for name in [*gj.__all__, *gj.states.__all__, *gj.channels.__all__, *gj.plot.__all__]
        if name not in python
    ] == []
    flags = {
        option.opts[-1]
        for command in ghzjax.commands.values()
        for option in command.params
        if option.opts[0][0] == "-"
    }
    assert [word for word in [*ghzjax.commands, *flags] if word not in commands] == []
