"""Models that run in real OpenSees."""

import sys
from pathlib import Path

import numpy as np
import oracles
import pytest
from support import assert_estimates, create, prepare, solved

import wavis_plugins as wavis
from wavis_plugins.opensees.structures.five_storey_frame import LOADS, MODULI, PROPERTIES

pytestmark = pytest.mark.usefixtures("few_candidates")

X = {"x": wavis.Normal(0, 1)}


def test_the_frame_sways_as_published_at_the_means():
    means = {name: wavis.Normal(mean, std) for name, (mean, std) in (LOADS | MODULI | PROPERTIES).items()}
    _, [g] = solved("five-storey-frame", np.zeros((1, 21)), variables=means)
    assert 0.05 - g == pytest.approx(0.0200933, abs=5e-8)


def test_the_frame_matches_the_direct_stiffness_method():
    u = 1.5 * np.random.default_rng(0).standard_normal((30, 21))
    x, g = solved("five-storey-frame", u, evaluator_options={"limit": 0.07})
    assert g == pytest.approx(0.07 - oracles.frame_sway(**x), rel=1e-7)


def test_the_truss_matches_its_closed_form_call_by_call():
    x, g = solved("truss-23", 2 * np.random.default_rng(0).standard_normal((50, 10)))
    assert 0.12 - np.array(g) == pytest.approx(oracles.truss_sag(**x), rel=1e-9)


def test_the_portal_matches_its_closed_form_call_by_call():
    x, g = solved("portal-frame", 2.5 * np.random.default_rng(0).standard_normal((100, 7)))
    assert 1 + np.array(g) == pytest.approx(oracles.portal_load_factor(**x), rel=2e-4)


@pytest.mark.parametrize(
    ("name", "options", "exact"),
    [
        ("five-storey-frame", {}, 1.51e-3),
        ("truss-23", {"limit": 0.14}, 3.341e-5),
        ("portal-frame", {}, 4.865e-3),
    ],
)
def test_a_structure_has_its_reference_probability(name, options, exact):
    assert_estimates(wavis.run(name, evaluator_options=options, budget=100, rng=1), exact)


def test_a_misspelt_variable_of_the_frame_is_refused():
    with pytest.raises(wavis.StudyError, match="Did you mean 'E_beam'"):
        wavis.run("five-storey-frame", {"E_beams": 2e7})


def test_a_correlated_variable_of_the_frame_can_be_fixed():
    assert len(create("evaluator", "five-storey-frame").variables) == 21
    assert prepare("five-storey-frame", {"E_beam": 2e7}).model.variables.dim == 20


def test_a_model_gets_a_wiped_opensees_in_another_process(tmp_path, capfd, unforked_workers):
    @wavis.opensees_model
    def g(ops, x):
        assert not ops.getNodeTags()
        ops.model("basic", "-ndm", 1)
        ops.node(1, x)
        ops.recorder("Node", "-file", "litter.out", "-node", 1, "-dof", 1, "disp")
        print("chatter")
        return 2 - ops.nodeCoord(1, 1)

    result = wavis.run(g, X, budget=24, rng=1)
    assert_estimates(result, 0.02275)
    assert result.calls.errors == 0
    assert "openseespy.opensees" not in sys.modules
    assert not list(tmp_path.iterdir())
    assert capfd.readouterr() == ("", "")


def test_the_solvers_own_message_is_shown():
    @wavis.opensees_model(variables=X)
    def g(ops, x):
        ops.model("basic", "-ndm", 2)
        ops.uniaxialMaterial("Rubber", 1)

    with pytest.raises(wavis.ModelError, match=r"(?s)OpenSeesError.*Rubber"):
        wavis.run(g)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the fault")
def test_the_bundled_blas_is_the_one_loaded(unforked_workers):
    def g(x):
        import openseespy.opensees  # noqa: F401

        mapped = {
            line.split()[-1] for line in Path("/proc/self/maps").read_text().splitlines() if "libblas" in line
        }
        raise RuntimeError(f"{len(mapped)} from {Path(mapped.pop()).parent.parent.name}")

    with pytest.raises(wavis.ModelError, match="1 from openseespylinux"):
        wavis.run(g, X, workers=1)
