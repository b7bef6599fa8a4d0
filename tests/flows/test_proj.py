"""Flows, under Madagascar's `rsf.proj` where it is installed and under the stand-in elsewhere."""

from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from critangle.flows.adapt import adapt, with_prefix
from critangle.flows.shell import quote
from critangle.io.datasets import load
from support import run, shell

ROCK = "thickness=10 vp=1000,2000 vs=500,900 rho=2000,2400"


def flow(*lines):
    Path("SConstruct").write_text("\n".join(["from critangle.proj import *", *lines, "End()"]))


def test_short_names_side_files_and_cleaning():
    flow(
        f"Flow('r r.csv', None, '''reflcoef {ROCK}\n na=5 csv=${{TARGETS[1]}}''')",
        "Result('r', 'critplot title=' + quote('a | b && $c'), suffix='.svg')",
    )
    run("scons -Q")
    assert len(load("r.csv")) == len(load("r.rsf")) == 5
    assert "a | b &amp;&amp;" in Path("Fig/r.svg").read_text()
    run("scons -Q -c")
    assert [path.name for path in Path().rglob("[!.]*") if path.is_file()] == ["SConstruct"]


def test_a_failure_early_in_a_pipe_fails_the_step():
    flow("Flow('a', None, 'sfcritangle vp=fast | cat')")
    done = shell("scons -Q")
    assert done.returncode and b"vp=fast is not a number" in done.stderr


def test_only_known_programs_get_the_prefix():
    known = {"sffkmute", "sfcritpick"}.__contains__
    flow = "fkmute title=critpick | cat|critpick && sffkmute"
    assert with_prefix(flow, known) == "sffkmute title=critpick | cat|sfcritpick && sffkmute"


@given(st.text(st.characters(min_codepoint=1, exclude_categories=["Cs"])))
def test_quoted_text_reaches_the_program_as_it_is(text):
    word = quote(text)
    assert len(word.split()) == 1 and not {"|", "&"} & set(word)
    assert shell(f"printf %s {word.replace('$$', '$')}").stdout.decode() == text


def test_a_split_step_gives_the_whole_result():
    shots = f"reflectivity {ROCK} zs=1 nt=100 dt=0.001 nx=8 dx=2 freq=60 delay=0.02 naz=3"
    flow(
        f"Flow('shots', None, '{shots}')",
        "Flow('rows', 'shots', 'specrecomp t0=0.02 v=1000 delay=0.02', split=[3, 3])",
    )
    run("scons -Q -j2")
    assert load("rows.rsf")["gather"].tolist() == [1] * 8 + [2] * 8 + [3] * 8


def test_the_parts_of_a_split_step_may_be_passed_on_by_position():
    class Project(dict):
        Plot = Result = print

        def Flow(self, *given, **named):
            calls.append((given, named))

    calls, project = [], Project(ENV={"PATH": ""})
    adapt(project)
    project.Flow("a", "b", "omp split=3 fkmute", 1, 1, 1, ".rsf", "sf", ".rsf")
    project.Flow("a", "b", "window | critpick", split=[3, 4])
    assert calls[0][0] == ("a", "b", "omp split=3 sffkmute", 1, 1, 1, ".rsf", "sf", ".rsf")
    assert calls[1][1] == {"split": [3, 4], "reduce": "cat axis=2"}


def test_a_step_of_ours_is_redone_after_an_upgrade():
    steps = [f"Flow('r', None, 'reflcoef {ROCK} na=5')", "Flow('note.txt', None, 'echo hello')"]
    flow(*steps)
    run("scons -Q")
    flow("import critangle", "critangle.__version__ = '99'", *steps)
    redone = shell("scons -Q").stdout
    assert b"sfreflcoef" in redone and b"echo" not in redone
