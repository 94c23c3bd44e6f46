import highspy
import pytest

from models import export_model
from qcars import InputError
from tests.truths import brute_force, random_instance


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(path)
    highs.run()
    return highs.getObjectiveValue()


def by_glpk(path):
    glp = pytest.importorskip("swiglpk")
    problem, settings = glp.glp_create_prob(), glp.glp_iocp()
    is_lp = path.endswith(".lp")
    failed = (
        glp.glp_read_lp(problem, None, path)
        if is_lp
        else glp.glp_read_mps(problem, glp.GLP_MPS_FILE, None, path)
    )
    assert not failed
    glp.glp_init_iocp(settings)
    settings.presolve = glp.GLP_ON
    glp.glp_intopt(problem, settings)
    return glp.glp_mip_obj_val(problem)


@pytest.mark.parametrize(
    "shape",
    ["asymmetric", "decimal", "summed-fees", "no-bonuses", "one-car", "two-cities", "zero-bonuses"],
)
@pytest.mark.parametrize("formulation", ["tight", "paper"])
def test_other_solvers_find_the_optimum_in_the_file(shape, formulation):
    instance = random_instance(shape, 0, cities=5)
    optimum = pytest.approx(brute_force(instance))
    for path in ("model.lp", "model.mps"):
        export_model(instance, path, formulation)
        assert (by_highs(path), by_glpk(path)) == (optimum, optimum)


def test_an_unknown_format_is_refused(tiny):
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        export_model(tiny, "model.txt")
