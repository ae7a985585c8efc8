"""The built-in models by name. A new one, also a new rival, is one line in `MODELS`.

The command's help reads this, so the models are built only on demand, through the public names.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import dlnr
from dlnr.errors import InputError

if TYPE_CHECKING:
    from dlnr.geometry.pattern import PointPattern
    from dlnr.models.base import Process


class Effect(NamedTuple):
    """A way in which a rival departs from Poisson, and the parameter whose 0 removes it."""

    parameter: str
    description: str
    reservation: str = ""  # What a good fit does not show.


EXCITATION = Effect(
    "alpha",
    "In a Hawkes model, each point raises the rate downstream, by alpha points within a mean "
    "distance of 1 / kappa.",
    "That does not show that points excite each other, or in which direction: uneven branches, a "
    "varying rate, or clusters with a common cause can also make a Hawkes model fit well.",
)
RANDOM_RATE = Effect(
    "sigma",
    "In a Cox model, the log rate varies at random, with the standard deviation sigma and the "
    "range 1 / kappa.",
    "That describes the pattern, and does not rule out that points act on each other.",
)
INHIBITION = Effect(
    "depth",
    "A refractory model lowers the rate after each point, by the share depth, and recovers over "
    "the distance reach.",
)


class Options(NamedTuple):
    """What an analysis chooses for a model: the baseline of a rival, and the mark of the types."""

    rate: Any = None
    mark: str = "type"


class NamedModel(NamedTuple):
    """How to build a model with all parameters free. One that lists its `effects` is a rival."""

    build: Callable[[Options], Process]
    effects: tuple[Effect, ...] | None = None


def _trend() -> Any:
    return dlnr.LogLinear("distance")


MODELS = {
    "poisson": NamedModel(lambda o: dlnr.Poisson(o.rate), ()),
    "poisson-trend": NamedModel(lambda o: dlnr.Poisson(_trend())),
    "hawkes": NamedModel(lambda o: dlnr.Hawkes(o.rate), (EXCITATION,)),
    "hawkes-split": NamedModel(lambda o: dlnr.Hawkes(paths="split")),
    "hawkes-trend": NamedModel(lambda o: dlnr.Hawkes(_trend())),
    "hawkes-gamma": NamedModel(lambda o: dlnr.Hawkes(kernel=dlnr.Gamma())),
    "hawkes-power": NamedModel(lambda o: dlnr.Hawkes(kernel=dlnr.PowerLaw())),
    "nonlinear-hawkes": NamedModel(lambda o: dlnr.NonlinearHawkes()),
    "self-correcting": NamedModel(lambda o: dlnr.SelfCorrecting(baseline=None)),
    "cox": NamedModel(lambda o: dlnr.Cox(o.rate), (RANDOM_RATE,)),
    "cox-trend": NamedModel(lambda o: dlnr.Cox(_trend())),
    "refractory-poisson": NamedModel(
        lambda o: dlnr.Refractory(dlnr.Poisson(o.rate)), (INHIBITION,)
    ),
    "refractory-hawkes": NamedModel(
        lambda o: dlnr.Refractory(dlnr.Hawkes(o.rate)), (EXCITATION, INHIBITION)
    ),
    "refractory-hawkes-trend": NamedModel(lambda o: dlnr.Refractory(dlnr.Hawkes(_trend()))),
    "refractory-cox": NamedModel(
        lambda o: dlnr.Refractory(dlnr.Cox(o.rate)), (RANDOM_RATE, INHIBITION)
    ),
    "refractory-cox-trend": NamedModel(lambda o: dlnr.Refractory(dlnr.Cox(_trend()))),
    "multitype-hawkes": NamedModel(lambda o: dlnr.MultitypeHawkes(mark=o.mark)),
}
RIVALS = {name: model.effects for name, model in MODELS.items() if model.effects is not None}


def check_name(name: object) -> None:
    """Refuse what is not a model's name."""
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"`model=` must be one of {', '.join(MODELS)}, not {name!r}.")


def named_model(name: str, mark: str, patterns: Sequence[PointPattern]) -> Process:
    """A model with all its parameters free. `mark` holds the types of a multitype one."""
    check_name(name)
    model = MODELS[name].build(Options(mark=mark))
    lacking = [list(x.mark_names) for x in patterns if mark not in x.mark_names]
    if lacking and model.mark_levels():
        raise InputError(f"There is no mark {mark!r}. Name one of {lacking[0]} with `mark=`.")
    return model.for_data(patterns)


def comparable_models(
    names: Sequence[str], mark: str, patterns: Sequence[PointPattern]
) -> dict[str, Process]:
    """Poisson and the named models. If one describes the types, the rest get independent types."""
    models = {name: named_model(name, mark, patterns) for name in ["poisson", *names]}
    if not any(model.mark_levels() for model in models.values()):
        return models
    types = dlnr.CategoricalMarks(mark).for_data(patterns)
    return {k: one if one.mark_levels() else dlnr.Marked(one, types) for k, one in models.items()}
