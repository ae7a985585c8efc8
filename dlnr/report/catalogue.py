"""The models that the command line knows by name."""

from collections.abc import Mapping, Sequence

from dlnr.checks import check_choice
from dlnr.errors import InputError
from dlnr.geometry.pattern import PointPattern
from dlnr.models.base import Process
from dlnr.models.cox import Cox
from dlnr.models.hawkes import Hawkes
from dlnr.models.marked import Marked
from dlnr.models.multitype import MultitypeHawkes
from dlnr.models.nonlinear import NonlinearHawkes
from dlnr.models.parts.kernels import Gamma, PowerLaw
from dlnr.models.parts.marks import CategoricalMarks
from dlnr.models.parts.trend import LogLinear
from dlnr.models.poisson import Poisson
from dlnr.models.refractory import Refractory
from dlnr.models.self_correcting import SelfCorrecting

MODELS: Mapping[str, Process] = {
    "poisson": Poisson(),
    "poisson-trend": Poisson(LogLinear("distance")),
    "hawkes": Hawkes(),
    "hawkes-split": Hawkes(paths="split"),
    "hawkes-trend": Hawkes(LogLinear("distance")),
    "hawkes-gamma": Hawkes(kernel=Gamma()),
    "hawkes-power": Hawkes(kernel=PowerLaw()),
    "nonlinear-hawkes": NonlinearHawkes(),
    "self-correcting": SelfCorrecting(baseline=None),
    "cox": Cox(),
    "cox-trend": Cox(LogLinear("distance")),
    "refractory-poisson": Refractory(Poisson()),
    "refractory-hawkes": Refractory(Hawkes()),
    "refractory-hawkes-trend": Refractory(Hawkes(LogLinear("distance"))),
    "refractory-cox": Refractory(Cox()),
    "refractory-cox-trend": Refractory(Cox(LogLinear("distance"))),
    "multitype-hawkes": MultitypeHawkes(),
}


def named_model(name: str, mark: str, patterns: Sequence[PointPattern]) -> Process:
    """A model with all its parameters free. `mark` holds the types of a multitype one."""
    check_choice("`model=`", name, MODELS)
    if name != "multitype-hawkes":
        return MODELS[name].for_data(patterns)
    if lacking := [x.mark_names for x in patterns if mark not in x.mark_names]:
        raise InputError(f"There is no mark {mark!r}. Name one of {list(lacking[0])} with `mark=`.")
    return MultitypeHawkes(mark=mark).for_data(patterns)


def comparable_models(
    names: Sequence[str], mark: str, patterns: Sequence[PointPattern]
) -> dict[str, Process]:
    """Poisson and the named models. If one describes the types, the rest get independent types."""
    models = {name: named_model(name, mark, patterns) for name in ["poisson", *names]}
    if not any(model.mark_levels() for model in models.values()):
        return models
    types = CategoricalMarks(mark).for_data(patterns)
    return {
        k: model if model.mark_levels() else Marked(model, types) for k, model in models.items()
    }
