"""From a request to a plan. Wrong input is found here, before any process starts."""

from dataclasses import replace

from pisa_emo.plan.auto import choose, is_auto
from pisa_emo.plan.cautions import cautions, small_budget
from pisa_emo.plan.finding import find_selector, find_variator, selector_module
from pisa_emo.plan.labels import make_labels
from pisa_emo.plan.plan import Own, Plan
from pisa_emo.plan.request import Request, among
from pisa_emo.third_party.quirks import wire_digits
from pisa_protocol.channel import WIRE_DIGITS
from pisa_protocol.config import Config, Sizes
from pisa_protocol.program import DEFAULT_ALPHA
from pisa_selectors import epsilon
from pisa_support.parameters import declared, resolve
from pisa_variators.outline import Outline
from pisa_variators.stopping import Limits


def make_plan(request: Request) -> Plan:
    """Resolve names, files and defaults, and try building our own halves."""
    variator, choice = find_variator(request), None
    if is_auto(request):
        request, variator, choice = choose(request, variator)
    outline, module = variator.outline, selector_module(request.selector.what, request.folder)
    alpha = module.alpha if module else DEFAULT_ALPHA
    config = find_config(request, outline, alpha)
    fitting = outline.selector_defaults(config)
    selector = find_selector(request, fitting)
    if module is epsilon.SELECTOR and epsilon.Epsilon.lacks_offset(selector.values):
        offset = outline.wire_offset(config)
        fitting[epsilon.Epsilon.wire_offset.name] = offset if any(offset or ()) else None
        selector = find_selector(request, fitting)
    values = variator.values | outline.suited_to(selector.values)
    values[WIRE_DIGITS.name] = min(WIRE_DIGITS.get(values), wire_digits(selector))
    variator = replace(variator, values=values)
    for side in (selector, variator):
        if isinstance(side, Own):
            side.build(config)
    limits = Limits(config, values)
    usual = Config(
        outline.default_alpha(alpha),
        outline.variation.default_mu(config.alpha, config.lambda_),
        config.alpha,
        outline.dim,
    )
    unusual = {key: size for key, size in config.as_dict().items() if size != usual.as_dict()[key]}
    labels = make_labels(request, selector, variator, fitting, unusual, choice)
    notes = cautions(request, selector, variator)
    notes += [] if choice else small_budget(variator, config, limits)
    return Plan(
        config, selector, variator, labels, request.poll, request.remote_selector, notes, choice
    )


def find_config(request: Request, variator: Outline, default_alpha: int) -> Config:
    """The sizes asked for, with the selector's and the variator's defaults for the rest."""
    given = Sizes(resolve(declared(Sizes), among(declared(Sizes), request.options)))
    alpha = given.alpha or variator.default_alpha(default_alpha)
    lambda_ = given.lambda_ or alpha
    mu = given.mu or variator.variation.default_mu(alpha, lambda_)
    return Config(alpha, mu, lambda_, given.dim or variator.dim).checked("sizes")
