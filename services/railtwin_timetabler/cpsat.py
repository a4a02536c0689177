"""Solves a program with OR-Tools' CP-SAT, on one thread, which makes it repeatable."""

import math
from concurrent.futures import ThreadPoolExecutor, wait

from ortools.sat.python import cp_model

from railtwin_timetabler.program import Answer, Effort, Program

_UNBOUNDED = 2**62


def solve_with_cpsat(program: Program, effort: Effort) -> Answer:
    grain_s, model = program.grain_s(), cp_model.CpModel()
    units = [1 if variable in program.choices else grain_s for variable in range(len(program.bounds))]
    proto = model.proto  # filled directly, which is several times quicker than through expressions
    for (least, most), unit in zip(program.bounds, units, strict=True):
        proto.variables.add().domain.extend((least // unit, most // unit))
    for row in program.rows:
        unit, constraint = 1 if row.counts else grain_s, proto.constraints.add()
        linear = constraint.linear
        linear.vars.extend([variable for variable, _ in row.terms])
        linear.coeffs.extend([factor * units[variable] // unit for variable, factor in row.terms])
        linear.domain.extend((row.least // unit, row.least // unit if row.exact else _UNBOUNDED))
        if row.when:
            constraint.enforcement_literal.append(row.when[0] if row.when[1] else ~row.when[0])
    factors = dict.fromkeys((variable for variable, _ in program.objective), 0)
    for variable, factor in program.objective:
        factors[variable] += factor * units[variable] // grain_s
    proto.objective.vars.extend(list(factors))
    proto.objective.coeffs.extend(list(factors.values()))
    if program.hint:
        proto.solution_hint.vars.extend(list(program.hint))
        proto.solution_hint.values.extend([value // units[variable] for variable, value in program.hint.items()])

    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed, settings.catch_sigint_signal = 1, effort.seed % 2**31, False
    settings.max_deterministic_time = effort.work
    # Without the full linear relaxation, the search improves a journey by one second at a time.
    settings.linearization_level, settings.cp_model_probing_level, settings.symmetry_level = 2, 0, 0
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model)
        while wait([solving], timeout=0.1).not_done:
            if effort.wall_left_s() <= 0:
                solver.stop_search()
    status, response = solving.result(), solver.response_proto
    assert status != cp_model.MODEL_INVALID, model.validate()
    if status == cp_model.INFEASIBLE:
        return Answer(None, math.inf, response.deterministic_time)
    values = [value * unit for value, unit in zip(response.solution, units, strict=False)]
    return Answer(values or None, max(response.best_objective_bound, 0) * grain_s, response.deterministic_time)
