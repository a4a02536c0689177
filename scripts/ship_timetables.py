"""Plans the bundled scenarios' timetables. Run it after a change to them, or to the timetabler's rules."""

from railtwin.bundled import bundled
from railtwin.scenario.load import load_scenario
from railtwin_timetabler.cpsat import solve_with_cpsat
from railtwin_timetabler.formulation import formulate
from railtwin_timetabler.search import plan
from railtwin_timetabler.solver_pool import Limits
from railtwin_timetabler.store import SHIPPED, as_text, inputs_key

for name in bundled("scenarios"):
    file = load_scenario(name)
    problem = formulate(file)
    found = plan(problem, solve_with_cpsat, Limits(60))
    for stale in SHIPPED.glob(f"{name}.*.json"):
        stale.unlink()
    (SHIPPED / f"{name}.{inputs_key(file.scenario)}.json").write_text(as_text(problem, found.schedule))
    print(f"{name}: {found}")
