"""The optimum that a solver finds in an exported model, without any code of ours."""

import highspy


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(path)
    highs.run()
    return highs.getObjectiveValue()


def by_glpk(path):
    import swiglpk as glp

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


OPTIMUM_BY = {"highs": by_highs, "glpk": by_glpk}
