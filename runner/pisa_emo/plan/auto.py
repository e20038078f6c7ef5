"""`auto`: the selector, sizes and variation for a budget, a problem and its workers.

This is the one place where the runner names a selector or a variation.
"""

from dataclasses import replace

from pisa_emo.plan.finding import settings_of
from pisa_emo.plan.plan import AutoChoice, Own, Side
from pisa_emo.plan.request import Request, among
from pisa_models.options import HANDOVER, ModelOptions, obstacle
from pisa_protocol.config import PARAMETERS, Config, Sizes
from pisa_protocol.program import DEFAULT_ALPHA
from pisa_support.parameters import Values, resolve
from pisa_support.text.settings import as_settings, format_value
from pisa_variators.evolution import FRONT, OwnVariator
from pisa_variators.operators.base import Variation
from pisa_variators.operators.variations import VARIATION
from pisa_variators.outline import SURROGATE
from pisa_variators.stopping import WHOLE_BUDGET, Stops

AUTO = "auto"
# Beyond this, hypervolume contributions can only be estimated, which is both slower and worse.
_MOST_EXACT = 5
# With more objectives, differences between individuals are too wide to help.
_HYBRID, _MOST_HYBRID = "hybrid", 3
# A model that can be run more often than this costs less than a surrogate's proposals do.
_CHEAP = 10_000
# Up to this budget the surrogate makes every design, and beyond it the first `_HEAD_START`.
_FEW, _HEAD_START = 1000, 400
# With fewer, a model that fails in most places could fail on the whole first population.
_LEAST_ALPHA = 20
_ASYNC = ModelOptions.asynchronous.name


def is_auto(request: Request) -> bool:
    """Whether the request leaves the choice to us."""
    return str(request.selector.what).lower() == AUTO


def choose(request: Request, variator: Side) -> tuple[Request, Side, AutoChoice]:
    """The request and its variator, with our choices wherever the user has made none."""
    given = Sizes(resolve(PARAMETERS, among(PARAMETERS, request.options)))
    budget, is_dear = Stops(variator.values).evaluations, _is_dear(variator.values)
    alpha = DEFAULT_ALPHA
    if is_dear and budget:
        alpha = min(max(budget // 5, _LEAST_ALPHA), alpha, budget)
    chosen: Values = {}
    dim = given.dim or variator.outline.dim
    is_combinatorial = False
    reasons = ["a third party's variator breeds for itself"]
    sizes = {Sizes.alpha.name: given.alpha or alpha}
    if isinstance(variator, Own):
        trial = _trial(variator, given.alpha or alpha, dim)
        sizes[Sizes.alpha.name] = alpha = given.alpha or max(alpha, _known_designs(trial))
        explicit = {s.key.lower() for s in settings_of(variator.module, request.variator, request)}
        wanted, reasons = _wanted(variator.values, trial.variation, dim, explicit)
        chosen = {k: v for k, v in wanted.items() if k in variator.values and k not in explicit}
        variator = replace(variator, values=variator.values | chosen)
        sizes[Sizes.lambda_.name] = _offspring(variator.values, alpha)
        columns = trial.variation.columns
        is_combinatorial = bool(not is_dear and columns and columns.whole.all())
    sizes = {key: size for key, size in sizes.items() if given.values[key] is None}
    selector, fitted, reason = _selector(dim, is_combinatorial)
    asked = {setting.key.lower() for setting in request.selector.settings}
    fitted = {key: value for key, value in fitted.items() if key not in asked}
    reasons += reason
    request = replace(
        request,
        selector=replace(request.selector, what=selector),
        options=[*request.options, *as_settings(sizes, AUTO)],
        defaults=[*request.defaults, *as_settings(fitted, AUTO)],
    )
    chosen = fitted | chosen
    quiet = WHOLE_BUDGET.name, FRONT.name, HANDOVER.name
    shown = [f"{k}={format_value(v)}" for k, v in (sizes | chosen).items() if v and k not in quiet]
    # With one objective the selector merely keeps the best, and its name would mislead.
    shown = [selector, *shown] if dim > 1 or not shown else shown
    why = f"auto chose {', '.join(shown)}, since {' and '.join(reasons)}"
    return request, variator, AutoChoice(sizes | chosen, why)


def _selector(dim: int, is_combinatorial: bool) -> tuple[str, Values, list[str]]:
    """Its name and keys, and why if it is not the usual one."""
    if dim > _MOST_EXACT:
        keys: Values = {"sde": True, "normalize": True}
        return "spea2", keys, [f"shift-based density suits {dim} objectives"]
    if dim == 2 and is_combinatorial:
        return "nsga2", {}, ["crowding keeps a front of discrete designs wide"]
    return "hypervolume", {}, []


def with_workers(choice: AutoChoice, values: Values) -> Values:
    """What `auto` would choose otherwise for a run that goes on with other workers."""
    return {_ASYNC: _is_parallel(values)} if _ASYNC in choice.values else {}


def _is_dear(values: Values) -> bool:
    stops = Stops(values)
    if stops.evaluations:
        return stops.evaluations <= _CHEAP
    # A limit on time alone is what people give a model whose cost they do not know.
    return not stops.maxgen and bool(stops.time_limit)


def _is_parallel(values: Values) -> bool:
    return ModelOptions.workers.get(values) > 1 or bool(ModelOptions.scheduler.get(values))


def _trial(variator: Own, alpha: int, dim: int) -> OwnVariator:
    """The run, unstarted, with room for any known designs."""
    values = variator.values | {WHOLE_BUDGET.name: True}
    if ModelOptions.initial.get(values):
        alpha = Stops(values).evaluations or _CHEAP
    built: OwnVariator = variator.module.build(Config(alpha, alpha, 1, dim), values)
    return built


def _known_designs(trial: OwnVariator) -> int:
    """Those that have to be evaluated."""
    known = getattr(trial, "known", None)
    return len(known.designs) if known else 0


def _wanted(
    values: Values, variation: Variation, dim: int, explicit: set[str]
) -> tuple[Values, list[str]]:
    wanted: Values = {FRONT.name: "all", WHOLE_BUDGET.name: True}
    budget, is_dear = Stops(values).evaluations, _is_dear(values)
    if VARIATION.name in explicit:
        reason = f"the variation is {VARIATION.get(values)}"
    elif not is_dear:
        reason = "evolution alone suits a large budget" if budget else "no budget is given"
        reason += "" if budget else " (--evaluations)"
        columns, is_plain = variation.columns, VARIATION.get(values) == VARIATION.default
        if is_plain and columns and not columns.whole.any() and dim <= _MOST_HYBRID:
            wanted[VARIATION.name] = _HYBRID
    elif hindrance := obstacle(variation, dim):
        reason = hindrance
    elif VARIATION.name not in values:
        reason = "this problem has its own operators"
    else:
        is_few = bool(budget and budget <= _FEW)
        wanted |= {VARIATION.name: SURROGATE, HANDOVER.name: _FEW if is_few else _HEAD_START}
        reason = (
            f"{budget:,} evaluations are few enough to choose each with care"
            if is_few
            else f"choosing the first {_HEAD_START} designs with care gives evolution a head start"
        )
    reasons = [reason]
    if is_dear and _ASYNC in values and _ASYNC not in explicit:
        wanted[_ASYNC] = _is_parallel(values)
        reasons += ["no worker should wait for another"] * wanted[_ASYNC]
    return wanted, reasons


def _offspring(values: Values, alpha: int) -> int:
    """Few at a time make the most of each result; many make the most of the processor."""
    if not _is_dear(values) or VARIATION.get(values) not in (VARIATION.default, SURROGATE):
        return alpha
    few = max(alpha // 20, 1)
    if ModelOptions.asynchronous.get(values):
        return few
    if ModelOptions.scheduler.get(values):
        return alpha
    workers = ModelOptions.workers.get(values) or 1
    return -(-few // workers) * workers
