"""Run what the manual shows: each page's blocks in order, in a folder with only `examples`.

A `console` block is commands with their output, in which `...` stands for any text. A `pycon`
block is a doctest, and a `python` block must run. A block with title="NAME" is saved as that file.
"""

import doctest
import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

from sojourn.registry import COMMANDS, PUBLIC_NAMES

matplotlib.use("agg")
ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def matches(shown, printed):
    pieces = (re.escape(" ".join(piece.split())) for piece in shown.split("..."))
    return re.fullmatch(".*".join(pieces), " ".join(printed.split()))


def run_console(block, cli):
    for session in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, _, shown = session.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "sojourn"
        done = cli(arguments)
        if shown.strip():
            shown = " ".join(shown.split())
            printed = (done.out + done.err, done.err + done.out, done.out)
            assert any(matches(shown, p.replace("\\\n", " ")) for p in printed), (
                command,
                printed[0],
            )
        else:
            assert done.status in (0, 1), (command, done.err)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_of_a_page(page, cli):
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for language, title, block in BLOCK.findall(page.read_text("utf-8")):
        if title:
            Path(title).write_text(block, "utf-8")
        elif language == "console":
            run_console(block, cli)
        elif language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            report = []
            runner = doctest.DocTestRunner(
                optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            )
            assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(
                report
            )
            names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"\$\$.*?\$\$|`[^`\n]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_links_to_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_manual_names_every_method():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    source = "".join(file.read_text("utf-8") for file in (ROOT / "numerics").rglob("*.py"))
    methods = set(re.findall(r'@route\(\s*"([\w-]+)"[^)]*assurance="', source))
    assert len(methods) > 50
    assert sorted(name for name in methods if f"`{name}`" not in manual) == []


def test_the_reference_has_every_command_option_and_public_name(cli):
    reference = (ROOT / "docs/reference.md").read_text("utf-8")
    flags = {
        flag
        for c in COMMANDS
        for flag in re.findall(r"^  (?:-\w, )?(--[\w-]+)", cli([c, "-h"]).out, re.M)
    }
    names = [*COMMANDS, *PUBLIC_NAMES, *flags]
    assert [name for name in names if not re.search(rf"[`\s\[]{name}\b", reference)] == []


@pytest.mark.slow
@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_the_examples_in_help(command, cli):
    text = cli(f"{command} --help").out.split("Example", 1)[1].split("Options:")[0]
    examples = re.findall(r"^ +sojourn (.*)", text.replace("\\\n", " "), re.MULTILINE)
    assert examples
    for example in examples:
        done = cli(example)
        assert done.status in ((0, 1) if command == "check" else (0,)), (example, done.err)


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda s: s.stem)
def test_the_example_scripts(script, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [script.name])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or list(Path().iterdir())


@pytest.mark.slow
def test_the_notebook_runs_and_typesets_what_it_shows():
    cells = json.loads((ROOT / "examples/tour.ipynb").read_text("utf-8"))["cells"]
    names = {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        *statements, last = "".join(cell["source"]).splitlines()
        exec("\n".join(statements), names)
        shown = eval(last.rstrip(";"), names)
        typeset = getattr(shown, "_repr_latex_", None) or getattr(shown, "_repr_html_", None)
        assert last.endswith(";") or typeset(), last
