"""The examples of the README and the manual: pycon blocks as doctests, and console blocks as commands."""

import doctest
import inspect
import operator
import re
import shlex
import shutil

import jax
import pytest

import ghzjax as gj
from ghzjax.cli import ghzjax, main
from tests.states.test_yields import random_state
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG_PAGES = ("concepts", "noise", "scans", "tutorial")
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] if page.stem in LONG_PAGES else [])
        for page in PAGES
        if re.search("```(pycon|console)", page.read_text("utf-8"))
    ],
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


def public_names():
    modules = [name for name in gj.__all__ if inspect.ismodule(getattr(gj, name))]
    inner = [f"{module}.{name}" for module in modules for name in getattr(gj, module).__all__]
    return [name for name in gj.__all__ if name not in modules] + inner


def entries(page):
    """The names that begin a span of code in a page's tables, as `rate` does in `rate(F, m, n)`."""
    rows = [line for line in (ROOT / "docs" / page).read_text("utf-8").splitlines() if line.startswith("|")]
    spans = [span for row in rows for span in row.split("`")[1::2]]
    return {re.match(r"[\w.-]*", span)[0] for span in spans}


def test_the_references_name_everything_public():
    assert set(public_names()) - entries("python.md") == set()
    options = [option for command in ghzjax.commands.values() for option in command.params]
    flags = {option.opts[-1] for option in options if option.opts[0].startswith("-")}
    assert {*ghzjax.commands, *flags} - entries("command-line.md") == set()
    assert "length" not in entries("python.md")  # though the page has best_length


@pytest.mark.parametrize("name", public_names())
def test_a_docstring_gives_every_argument_and_the_result(name):
    function = operator.attrgetter(name)(gj)
    if not inspect.isfunction(function):
        assert isinstance(function, tuple | str) or function.__doc__
        return
    signature = inspect.signature(function)
    described = re.findall(r"^    (\w+): ", inspect.getdoc(function), re.MULTILINE)
    assert sorted(described) == sorted(signature.parameters)
    assert "Returns:" in function.__doc__ or signature.return_annotation is None


@pytest.mark.parametrize(
    ("row", "protocol", "is_werner"),
    [
        ("the same, with `ms` or `cl`", "cl", True),
        ("any state, exactly and with a proved sign", "cl-pooled", False),
        ("the same, with `joint`", "joint", False),
    ],
)
def test_the_longest_codes_are_those_of_the_limits_page(row, protocol, is_werner):
    (line,) = re.findall(rf"^\| {row} \|(.*)\|", (ROOT / "docs/limits.md").read_text("utf-8"), re.MULTILINE)
    for m, longest in list(enumerate(line.split("|"), start=2))[1:]:
        state = gj.states.werner(0.8, m) if is_werner else random_state(2, m)
        with pytest.raises(gj.LimitError) as refusal:
            gj.state_rate(state, 10_000, protocol=protocol, method="placements")
        assert refusal.value.longest == int(longest)
