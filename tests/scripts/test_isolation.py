"""Each call has a fresh OpenSees and its own files, also where there is no fork and no link."""

import os
from pathlib import Path

import numpy as np
import pytest
from scripts.springs import IMPORT, SPRING, K, run, sampled
from support import assert_estimates, solved

import wavis_plugins as wavis

NO_FORK = "import os\ndel os.fork\n"
NO_LINKS = """
import os
def refuse(*arguments, **options):
    raise OSError(1314, "A required privilege is not held by the client")
os.symlink = refuse
"""
NO_REMOVING_OPEN_FILES = """
import os, sys
def refuse(event, arguments):
    if event == "os.remove" and os.path.isdir("/proc/self/fd"):
        held = {os.path.realpath(f"/proc/self/fd/{number}") for number in os.listdir("/proc/self/fd")}
        if os.path.abspath(arguments[0]) in held:
            raise PermissionError(13, "The file is being used by another process")
sys.addaudithook(refuse)
"""
SYSTEMS = {"as it is": "", "no links": NO_LINKS, "Windows": NO_FORK + NO_LINKS + NO_REMOVING_OPEN_FILES}


@pytest.fixture
def imitate(tmp_path_factory, monkeypatch):
    """Every worker runs this code as it starts."""

    def imitate(code):
        if not code:
            return
        folder = tmp_path_factory.mktemp("site")
        (folder / "sitecustomize.py").write_text(code)
        monkeypatch.setenv(
            "PYTHONPATH", os.pathsep.join([str(folder), *os.environ.get("PYTHONPATH", "").split()])
        )

    return imitate


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


CHAIN = """\
ops.model("basic", "-ndm", 1, "-ndf", 1); ops.node(0, 0.0); ops.fix(0, 1)
ops.uniaxialMaterial("Elastic", 1, k)
for n in range(1, 9):
    ops.node(n, 0.0, "-mass", 1.0); ops.element("zeroLength", n, n - 1, n, "-mat", 1, "-dir", 1)
ops.eigen(3)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1)
for n in range(1, 9):
    ops.load(n, V * ops.nodeEigenvector(n, 1, 1))
ops.system("BandGeneral"); ops.algorithm("Linear"); ops.integrator("LoadControl", 1.0)
ops.analysis("Static"); ops.analyze(1)
u = ops.nodeDisp(8, 1)
"""
OPS = "import openseespy.opensees as ops\n"


def test_a_mode_keeps_its_sign_from_call_to_call(write):
    write("m.py", OPS + "k = 400.0\nV = 10.0\n" + CHAIN)
    variables = {"k": wavis.Lognormal(400, cov=0.1), "V": wavis.Lognormal(10, cov=0.15)}
    assert_estimates(run("m.py", "0.55 - u", variables), 6.56e-3)


@pytest.mark.parametrize(("system", "calls"), [("", 10), (NO_FORK, 2)], ids=["fork", "no fork"])
def test_a_decorated_function_gets_a_fresh_opensees_too(imitate, system, calls):
    imitate(system)

    @wavis.opensees_model
    def g(ops, k, seen=[]):  # noqa: B006
        assert not seen
        assert not Path("litter").exists()
        seen.append(Path("litter").touch())
        exec(CHAIN, names := {"ops": ops, "k": k, "V": 10.0})
        return names["u"]

    _, values = solved(g, np.zeros((calls, 1)), variables=K)
    assert len(set(values)) == 1


def test_a_soils_stage_does_not_outlast_its_call(write):
    script = """\
G0, p = 500.0, 100.0
ops.model("basic", "-ndm", 2, "-ndf", 2)
for n, xy in enumerate([(0., 0.), (1., 0.), (1., 1.), (0., 1.)], 1):
    ops.node(n, *xy); ops.fix(n, 1, int(n < 3))
ops.nDMaterial("PM4Sand", 1, 0.6, G0, 0.4, 1.7)
ops.element("SSPquad", 1, 1, 2, 3, 4, 1, "PlaneStrain", 1.0)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(3, 0., -p / 2); ops.load(4, 0., -p / 2)
ops.constraints("Transformation"); ops.numberer("Plain"); ops.system("FullGeneral")
ops.test("NormDispIncr", 1e-6, 100); ops.algorithm("Newton"); ops.integrator("LoadControl", 0.02)
ops.analysis("Static"); ops.analyze(50)
ops.updateMaterialStage("-material", 1, "-stage", 1); ops.setParameter("-val", 0, "-ele", 1, "FirstCall", "1")
ops.analyze(10)
u = ops.nodeDisp(3, 2)
"""
    write("m.py", OPS + script)
    variables = {"G0": wavis.Lognormal(500, cov=0.1), "p": wavis.Lognormal(100, cov=0.1)}
    result = run("m.py", "0.0012 - abs(u)", variables)
    assert result.pf == pytest.approx(3.7e-5, rel=4 * result.cov + 0.03)


def test_two_workers_do_not_share_a_folder_beside_the_models(write, tmp_path):
    write("model/spring.py", SPRING)
    read = (
        "ops.wipe()\nimport time; time.sleep(0.005)\nu = float(open('../results/u.out').read().split()[-1])"
    )
    write("model/m.py", IMPORT + "k, load = 40.0, 4.0\npush(k, load, record='../results/u.out')\n" + read)
    write("results/u.out", "9")
    before = contents(tmp_path)
    result = run("model/m.py", "0.15 - u", {**K, "load": wavis.Lognormal(4, cov=0.15)}, workers=2)
    assert_estimates(result, 1.090e-2)
    assert contents(tmp_path) == before


# No folder is spelt out, so that each is a link until it is written to.
LITTER = """\
import os, pathlib, shutil
k = 40.0
data, old, far = (os.path.join("..", *name.lower().split()) for name in ("DATA", "OLD", ".. FAR"))
assert os.path.isfile(data + "/E.txt") and os.listdir(old) == ["deep"] and not os.path.exists(old + "/new")
load = float(open(data + "/E.txt").read()) + float(open(far + "/more.txt").read())
open(data + "/E.txt", "a").write("0")
shutil.rmtree(old + "/deep"); os.mkdir(old + "/new")
os.rename(far + "/more.txt", far + "/moved.txt")
os.system("echo 1 > " + data + "/shell.txt")
ops.logFile("run.log")
os.chdir(far)
push(k, load, record="u.out")
"""


@pytest.mark.parametrize("system", SYSTEMS)
def test_no_write_reaches_the_users_files_or_the_next_call(write, tmp_path, imitate, system):
    imitate(SYSTEMS[system])
    files = {"job/model/spring.py": SPRING, "job/model/m.py": IMPORT + LITTER, "job/data/E.txt": "3"}
    for name, text in (
        files | {"job/old/deep/kept.txt": "mine", "far/more.txt": "1", "far/u.out": "9"}
    ).items():
        write(name, text)
    before = contents(tmp_path)
    x, g = sampled("job/model/m.py", "recorded('u.out')[-1, 0]", count=3)
    assert g == pytest.approx(4 / x["k"])
    assert contents(tmp_path) == before


def test_a_file_that_cannot_be_removed_costs_a_worker_and_no_call(imitate, tmp_path):
    imitate(NO_REMOVING_OPEN_FILES)

    def g(k, held=[]):  # noqa: B006
        held.append(Path("solver.log").open("x"))  # noqa: SIM115
        return k

    g.folder, g.isolated = tmp_path, True
    x, values = solved(g, np.eye(3, 1), variables=K)
    assert values == pytest.approx(x["k"])


def test_the_copy_of_a_read_only_file_is_not_read_only_since_windows_could_not_remove_it(write):
    script = write("m.py", "import os\nk = 40.0\nmode = os.stat('data.txt').st_mode & 0o777")
    data = write("data.txt", "1")
    for file in script, data:
        file.chmod(0o444)
    assert sampled("m.py", "mode + 0 * k", count=1)[1] == [0o644]
    assert data.stat().st_mode & 0o777 == 0o444


def test_a_script_that_spells_out_its_own_path_works_on_the_copy(write, tmp_path):
    write("job/spring.py", SPRING)
    log = write("calls.txt", "")
    script = f"import os\nos.chdir({str(tmp_path / 'job')!r})\nk = 40.0\nopen({str(log)!r}, 'a').write('x')\n"
    write(
        "job/m.py", IMPORT + script + f"push(k, 4.0, record={str(tmp_path / 'u.out')!r})\nopen('a.txt', 'w')"
    )
    before = contents(tmp_path)
    x, g = sampled("job/m.py", f"recorded({str(tmp_path / 'u.out')!r})[-1, 0]")
    assert g == pytest.approx(4 / x["k"])
    assert contents(tmp_path) == before | {log: b"xx"}


def test_a_crash_costs_its_call_alone():
    @wavis.opensees_model
    def g(ops, x):
        return os._exit(3) if 1 < x < 1.5 else 2 - x

    result = wavis.run(g, {"x": wavis.Normal(0, 1)}, sampler="monte-carlo", n=40, m=0, rng=1)
    assert result.failed_calls
    assert all(
        "exited with status 3" in call.message and 1 < call.x["x"] < 1.5 for call in result.failed_calls
    )


def test_a_plain_function_that_imports_opensees_keeps_its_recorders_in_too(write, tmp_path, cli):
    write("job/spring.py", SPRING)
    write("job/model.py", IMPORT + "def g(k):\n    return push(k, 4.0, record='../results/u.out')")
    write("results/u.out", "mine")
    model = '[model]\nevaluator = "python"\nfunction = "model.py:g"\n'
    study = write("job/study.toml", model + '[variables]\nk = { dist = "normal", mean = 40, std = 4 }')
    assert cli("check", study, "--json").json["g_at_medians"] == {"g": 0.1}
    assert (tmp_path / "results" / "u.out").read_text() == "mine"
