"""Solves a program as a Pyomo model with HiGHS. Each conditional row gets the smallest big M that its bounds allow."""

import math
import threading
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.appsi.base import TerminationCondition
from pyomo.contrib.appsi.solvers import Highs

from railtwin_timetabler.program import Answer, Effort, Program

_NODES_A_WORK = 5000
_WORK_A_ROW = 5e-5
_ONE_AT_A_TIME = threading.Lock()
"""Pyomo redirects the process's output while it solves."""


def pyomo_model(program: Program) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(program.bounds)), domain=pyo.Integers, bounds=lambda _, index: program.bounds[index])
    model.rules = pyo.ConstraintList()
    for row in program.rows:
        total = sum(factor * model.x[variable] for variable, factor in row.terms)
        if row.when:
            choice = model.x[row.when[0]]
            big_m = max(row.least - program.least_of(row.terms), 0)
            total += big_m * (1 - choice if row.when[1] else choice)
        model.rules.add(total == row.least if row.exact else total >= row.least)
    model.cost = pyo.Objective(expr=sum(factor * model.x[variable] for variable, factor in program.objective))
    return model


def solve_with_highs(program: Program, effort: Effort) -> Answer:
    with _ONE_AT_A_TIME:
        model, solver = pyomo_model(program), Highs()
        solver.config.load_solution = False
        solver.config.time_limit = min(max(effort.wall_left_s(), 0.01), 1e9)
        solver.highs_options = {
            "mip_rel_gap": 0.0,
            "mip_feasibility_tolerance": 1e-9,  # times a big M of a day, still far below a second
            "mip_max_nodes": int(min(effort.work * _NODES_A_WORK, 1e9)) + 1,
            "random_seed": effort.seed % 2**31,
            "threads": 1,
        }
        result = solver.solve(model)
        work = _WORK_A_ROW * len(program.rows)
        if result.termination_condition in (
            TerminationCondition.infeasible,
            TerminationCondition.infeasibleOrUnbounded,
        ):
            return Answer(None, math.inf, work)
        if result.termination_condition != TerminationCondition.optimal:
            work += effort.work
        values = None
        if result.best_feasible_objective is not None:
            found = result.solution_loader.get_primals()
            values = [round(found.get(model.x[index], least)) for index, (least, _) in enumerate(program.bounds)]
        return Answer(values, math.ceil(max(result.best_objective_bound or 0, 0) - 1e-4), work)
