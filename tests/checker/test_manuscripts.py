"""Papers as they come: folders, archives, chapters, and TeX that goes wrong."""

import gzip
import io
import tarfile
import zipfile
from pathlib import Path

import pytest

import sojourn as sj
from verify.manuscript import read_manuscript
from verify.tex import folders
from verify.tex.tokens import source

RIGHT = r"(a+b)^2 = a^2 + 2ab + b^2"
WRONG = r"(a+b)^2 = a^2 + 3ab + b^2"
SQUARE = r"\newcommand{\sq}[1]{(#1)^2}"
USES_SQUARE = r"\[ \sq{a+b} = a^2 + 3ab + b^2 \]"


def document(body, preamble="", kind="article"):
    return f"\\documentclass{{{kind}}}{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"


PROJECT = {
    "figure.tex": document("$$1 = 2$$" * 99, kind="standalone"),
    "queues.tex": document(r"\input{parts/one}", r"\usepackage{mine}"),
    "mine.sty": SQUARE,
    "parts/one.tex": "\n" + USES_SQUARE,
    "__MACOSX/._queues.tex": "\0",
    "README.md": "$$1 = 2$$",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return folder


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


def tarred(path, files):
    with tarfile.open(path, "w:gz") as archive:
        for name, text in files.items():
            entry = tarfile.TarInfo(f"./{name}")
            entry.size = len(text)
            archive.addfile(entry, io.BytesIO(text.encode()))
    return path


def found(path, **options):
    outcomes = sj.check_file(path, workers=1, **options)
    return [(Path(each.file).name, each.line, each.verdict) for each in outcomes]


@pytest.mark.parametrize("inner", ["", "project/"])
@pytest.mark.parametrize(
    ("pack", "name"), [(write, "p"), (zipped, "p.zip"), (tarred, "p.tar.gz"), (tarred, "2401.01v2")]
)
def test_the_main_file_is_found_and_nothing_is_unpacked(tmp_path, pack, name, inner):
    path = pack(tmp_path / name, {inner + file: text for file, text in PROJECT.items()})
    (outcome,) = sj.check_file(path, workers=1)
    assert (Path(outcome.file), outcome.line) == (path / inner / "parts/one.tex", 2)
    assert outcome.verdict == "refuted"
    assert list(tmp_path.iterdir()) == [path]


def test_arxiv_gzips_a_lone_file(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(document(f"$${WRONG}$$").encode()))
    assert found(tmp_path / "a.gz") == [("main.tex", 3, "refuted")]


def test_a_second_paper_is_named_and_can_be_chosen(tmp_path):
    files = {"main.tex": document(f"$${RIGHT}$$"), "supplement.tex": document(f"$${WRONG}$$ More.")}
    path = zipped(tmp_path / "p.zip", files)
    assert found(path) == [("main.tex", 3, "proved"), ("supplement.tex", None, "skipped")]
    assert found(path / "supplement.tex") == [("supplement.tex", 3, "refuted")]
    with pytest.raises(sj.InputError, match="not in the archive"):
        found(path / "other.tex")


def test_our_own_report_is_not_taken_for_the_paper(tmp_path):
    write(tmp_path, {"draft.tex": f"$${WRONG}$$"})
    sj.write_report(tmp_path / "main.tex", sj.check_file(tmp_path, workers=1))
    assert found(tmp_path) == [("draft.tex", 1, "refuted")]


def test_an_archive_reaches_no_file_outside_itself(tmp_path):
    write(tmp_path, {"outer.tex": f"$${WRONG}$$"})
    files = {"main.tex": document(r"\input{../outer}"), "../outer.tex": f"$${WRONG}$$"}
    assert found(zipped(tmp_path / "p.zip", files)) == [("main.tex", 3, "unreadable")]


def test_bad_archives_are_refused(tmp_path, monkeypatch):
    for path in (zipped(tmp_path / "p.zip", PROJECT), tarred(tmp_path / "p.tgz", PROJECT)):
        path.write_bytes(path.read_bytes()[:200])
        with pytest.raises(sj.InputError, match="cannot unpack"):
            found(path)
    with pytest.raises(sj.InputError, match=r"holds no \.tex"):
        found(zipped(tmp_path / "p.zip", {"paper.pdf": "%PDF-"}))
    with pytest.raises(sj.InputError, match="larger than 1 MB"):
        found(zipped(tmp_path / "p.zip", {"main.tex": " " * 2_000_000}))
    monkeypatch.setattr(folders, "LARGEST_ARCHIVE", 50_000)
    with pytest.raises(sj.InputError, match="holds more than"):
        found(tarred(tmp_path / "p.tgz", {"main.tex": " " * 60_000}))


@pytest.mark.parametrize("command", [r"\input{../macros}", r"\usepackage{../macros}"])
def test_a_file_outside_is_named_and_root_allows_it(tmp_path, command):
    files = {"macros.tex": SQUARE, "macros.sty": SQUARE, "p/a.tex": document(USES_SQUARE, command)}
    paper = write(tmp_path, files) / "p/a.tex"
    refusal = sj.check_file(paper, workers=1)[0]
    assert "../macros" in refusal.reason
    assert "--root" in refusal.reason
    assert found(paper, root=tmp_path) == [("a.tex", 3, "refuted")]
    with pytest.raises(sj.InputError, match="not inside the root"):
        found(tmp_path / "macros.tex", root=paper.parent)


def test_a_link_does_not_lead_out_of_the_folder(tmp_path):
    write(tmp_path, {"outer.tex": f"$${WRONG}$$", "p/a.tex": r"\input{link}"})
    (tmp_path / "p/link.tex").symlink_to(tmp_path / "outer.tex")
    assert found(tmp_path / "p") == [("a.tex", 1, "unreadable")]


@pytest.mark.parametrize(
    "chapter",
    [
        "\\documentclass[../book]{subfiles}\n\\begin{document}" + USES_SQUARE + r"\end{document}",
        "% !TEX root = ../book.tex\n" + USES_SQUARE,
    ],
)
def test_a_chapter_has_its_parents_preamble(tmp_path, chapter):
    book = document(rf"\subfile{{chapters/one}} $${RIGHT}$$", r"\input{macros}")
    files = {"chapters/one.tex": chapter, "chapters/stray.tex": chapter, "macros.tex": SQUARE}
    write(tmp_path, {"book.tex": book, **files})
    assert found(tmp_path / "chapters/one.tex") == [("one.tex", 2, "refuted")]
    assert found(tmp_path) == [("one.tex", 2, "refuted"), ("book.tex", 3, "proved")]
    assert "--root" in sj.check_file(tmp_path / "chapters/stray.tex", workers=1)[0].reason


def test_imports_and_a_local_class(tmp_path):
    files = {
        "main.tex": document(r"\def\dir{a}\import{\dir/}{one}", kind="notes"),
        "notes.cls": SQUARE + r"\def\[{\oops} \renewcommand{\]}{\oops} \iffalse",
        "a/one.tex": r"\input{two}",
        "a/two.tex": USES_SQUARE,
    }
    assert found(write(tmp_path, files)) == [("two.tex", 1, "refuted")]


@pytest.mark.parametrize(
    ("text", "expanded"),
    [
        (r"$\mathchoice{a}{b}{c}{d}$", "$a$"),
        (r"\[\resizebox{.9\hsize}{!}{$\displaystyle a = b$}\]", r"\[\displaystyle a = b\]"),
        (r"$$\scalebox{.8}[1]{\(a\)}$$ \scalebox{2}{$b$}", "$$a$$ $b$"),
        (r"\begin{align*}\fbox{$a$}\end{align*}", r"\begin{align*}a\end{align*}"),
        (r"$x_\text{$i+1$} \mbox{$a$ or $b$}$", r"$x_{i+1} \mbox{$a$ or $b$}$"),
        (r"\resizebox{1cm}{!}{\[a\]}", r"{\[a\]}"),
        (r"\newcommand{\name}[2]{\newcommand{{#1}}{#2}}\name{\rate}{r}\rate", "r"),
        (r"\usepackage{physics}\qty(\abs*{x})\dd{x}", r"(\left| x\right|)\,\mathrm{d}x"),
        (r"\usepackage{physics}\dv{x}f=\dv[2]{f}{x}", r"\frac{d}{dx}f=\frac{d^{2}f}{dx^{2}}"),
        (r"\NewDocumentCommand{\m}{O{2} m}{#1#2}\m{a}\m[3]b", "2a3b"),
        (r"\DeclarePairedDelimiterXPP\p[1]{P}(){}{#1}\p*{A}", r"P\left(A\right)"),
    ],
)
def test_what_only_changes_the_look_is_taken_away(tmp_path, text, expanded):
    assert source(read_manuscript(write(tmp_path, {"a.tex": text})).tokens) == expanded


@pytest.mark.parametrize(
    ("fault", "why"),
    [
        (r"\def\a{1+\a} \[ \a = 2 \]", "calls itself"),
        (r"\def\a#1{\a{#1#1}} \[ \a x = 2 \]", "without end"),
        (SQUARE + r"\[ \sq{x = 2 \]", "closing }"),
        (r"\input{a}", "includes itself"),
        (r"\input{plot}", "not a text file"),
    ],
)
def test_one_fault_does_not_cost_the_others_their_verdicts(tmp_path, fault, why):
    write(tmp_path, {"a.tex": f"$${RIGHT}$$\n\n{fault}\n\n$${RIGHT}$$", "plot.tex": "\0 plot data"})
    outcomes = sj.check_file(tmp_path / "a.tex", workers=1)
    assert [each.line for each in outcomes if each.holds] == [1, 5]
    assert {each.line for each in outcomes if why in each.reason} == {3}
    assert not outcomes.refuted
