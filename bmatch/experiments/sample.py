"""Figure 1: one run on robots and tasks."""

import bmatch
from bmatch.experiments.instances import robots_and_tasks
from bmatch.experiments.study import Study, draw_seed
from bmatch.plots.run import draw_run
from bmatch_matching.paper import proposals
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.result import Stats, Terms

LIMIT = 30_000
ATTEMPTS = 20


def sample(study: Study) -> None:
    """The first configuration that reaches the core, as the paper's sample does; failing that, the last one tried."""
    for rng in study.configurations(ATTEMPTS):
        problem = robots_and_tasks(rng)
        market = Market.of(problem, 1)
        outcome = proposals.run(market, seed=draw_seed(rng), max_activations=study.max_activations or LIMIT)
        if outcome.core:
            break
    status = "core" if outcome.core else "unfinished"
    result = Terms.of(problem, market).result(outcome.best, status=status, stats=Stats(outcome.activations))
    if outcome.core:
        bmatch.verify(problem, result)
    optimum = bmatch.solve(problem).total
    way = [*outcome.trace, (outcome.activations, outcome.state.total)]
    draw_run(study.image, problem, result, way, optimum, measure="total feasible aspiration")
    study.save_table(["activations", "total_feasible_aspiration", "optimum"], [(*point, optimum) for point in way])
