"""What the numbers of an analysis say, in sentences."""

from dlnr.diagnostics.testing.envelope import CombinedEnvelope, Envelope
from dlnr.models.hawkes import Hawkes
from dlnr.models.parts.kernels import Exponential
from dlnr.report.agreement import Agreement, parts_of
from dlnr.report.analysis import Analysis, Fits

_CLEAR_AIC = 2.0
_SHORT = 1.0  # On a residual network, the mean spacing.


def conclusions(analysis: Analysis) -> dict[str, str]:
    """One paragraph for each step, by heading."""
    return {
        "Poisson test": _poisson(analysis.poisson_test),
        "Fit": describe_fits(analysis.fits),
        "Residual test": _residuals(analysis),
        "Interevent distances": _gaps(analysis),
        "Check against R": _engines(analysis.agreement, analysis.poisson_test),
    }


def number(value: float, unit: str | None = None) -> str:
    """Three significant digits, without an exponent for ordinary sizes."""
    text = f"{float(f'{value:.3g}'):,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
    return f"{text} {unit}" if unit else text


def length(value: float, unit: str | None) -> str:
    """A total length, with enough digits to check it against its source."""
    return f"{value:{',.3f' if value >= 100 else '.6g'}} {unit or ''}".strip()


def p_text(test: Envelope | CombinedEnvelope) -> str:
    """The p-interval if there is one, else the p-value."""
    if test.p_interval:
        return "p in ({:.3g}, {:.3g})".format(*test.p_interval)
    return f"p = {test.p_value:.3g}"


def _verdict(test: Envelope | CombinedEnvelope) -> str:
    level, numbers = f"{100 * test.alpha:g}%", f"{p_text(test)}, {test.nsim:,} simulations"
    verb = "rejected" if test.rejected else "not rejected"
    if test.p_interval and test.p_interval[0] <= test.alpha < test.p_interval[1]:
        return (
            f"on the border at the {level} level ({numbers}); with ties broken by extreme rank "
            f"length, p = {test.p_value:.3g}, and it is {verb}"
        )
    narrowly = ", but narrowly" if test.alpha / 1.5 < test.p_value < test.alpha * 1.5 else ""
    return f"{verb} at the {level} level{narrowly} ({numbers})"


def _stretches(test: Envelope, side: str) -> str:
    """Where the curve is on one side of the envelope; near stretches are named as one."""
    merged: list[list[float]] = []
    for _, first, last in (stretch for stretch in test.excursions() if stretch[0] == side):
        if merged and first - merged[-1][1] < 0.03 * test.r[-1]:
            merged[-1][1:] = last, 1
        else:
            merged.append([first, last, 0])
    words = [
        f"at r = {number(a)}"
        if a == b
        else f"{'in places ' * int(gaps)}from r = {number(a)} to {number(b)}"
        for a, b, gaps in merged
    ]
    return " and ".join(words) + f" {test.function.unit}" * bool(words and test.function.unit)


def _poisson(test: Envelope) -> str:
    text = f"Complete randomness is {_verdict(test)}."
    if above := _stretches(test, "above"):
        text += f" K is above the envelope {above}: the points cluster, or their rate varies."
    if below := _stretches(test, "below"):
        text += f" K is below the envelope {below}: there are fewer such pairs than by chance."
    if not test.rejected:
        text += f" K shows no clear structure up to r = {number(test.r[-1], test.function.unit)}."
    return text


def describe_fits(fits: Fits) -> str:
    """The chosen model's estimates, and how it compares."""
    fit, unit = fits.best, fits.best.patterns[0].network.unit
    values = [
        f"{name} = {number(fit.params[name])}" + f" ± {error:.2g}" * (error > 0)
        for name, error in fit.stderr.items()
    ]
    listed = (
        f"{', '.join(values)} (± one standard error)"
        if len(values) <= 5
        else f"{len(values)} parameters"
    )
    text = f"The {fits.chosen} model has {listed}."
    if fits.chosen != "poisson":
        gain = fits.by_name["poisson"].aic - fit.aic
        verdict = "clearly better" if gain > _CLEAR_AIC else "no better"
        verdict = "better" if _CLEAR_AIC < gain < 10 else verdict
        side = "below" if gain > 0 else "above"
        text += f" Its AIC is {abs(gain):,.1f} {side} Poisson's, so it fits {verdict}."
        model = fit.model
        if gain > _CLEAR_AIC and not fit.problems and isinstance(model, Hawkes):
            if isinstance(model.kernel, Exponential):
                text += (
                    " Along an unbranched stretch, each point adds "
                    f"{number(fit.params['alpha'])} more, "
                    f"at a mean distance of {number(1 / fit.params['kappa'], unit)} downstream."
                )
            if not callable(model.mu) and "hawkes-trend" not in fits.by_name:
                text += (
                    " A trend in the rate would look similar; --model hawkes-trend allows for one."
                )
    for name, other in fits.by_name.items():
        if name not in (fits.chosen, "poisson"):
            status = f" ({other.status})" * (other.status != "converged")
            text += f" The {name} model's AIC differs by {other.aic - fit.aic:+,.1f}{status}."
    failures = [
        f"The {name} model could not be fitted. {why}" for name, why in fits.failures.items()
    ]
    return " ".join([text, *fit.problems, *failures])


def _residuals(analysis: Analysis) -> str:
    test = analysis.residual_test
    text = f"The {analysis.fits.chosen} model is {_verdict(test)}."
    for label, part in parts_of(test).items():
        whose = "The residuals' K" + f" for {label}" * (label is not None)
        found = part.excursions()
        if below := _stretches(part, "below"):
            is_short = max(last for side, _, last in found if side == "below") < _SHORT
            meaning = "a repulsion at short range" if is_short else "a regularity"
            text += f" {whose} is below the envelope {below}: {meaning} that the model lacks."
        if above := _stretches(part, "above"):
            text += f" {whose} is above the envelope {above}: clustering that the model misses."
    if any(part.outside.any() for part in parts_of(test).values()):
        text += " Here r counts expected points."
    if rare := analysis.untested_types:
        text += f" Types with too few points to test are left out: {', '.join(map(str, rare))}."
    if not analysis.settings.refit and not test.rejected:
        text += " This test ignores that the parameters were estimated, which makes it lenient;"
        text += " --refit allows for that."
    return text


def _gaps(analysis: Analysis) -> str:
    p, alpha = analysis.gap_test.p_value, analysis.settings.alpha
    verb = "differ" if p <= alpha else "do not differ significantly"
    text = f"Laid end to end, the residuals' gaps {verb} from Exp(1) (p = {p:.2g})."
    for label, qq in analysis.qq.items():
        where = "leaves" if qq.band.rejected else "stays within"
        whose = f" for {label}" * (label is not None)
        text += f" The Q-Q plot{whose} {where} its band (p = {qq.band.p_value:.2g})"
        if len(outside := qq.band.observed[qq.band.outside]):
            first, last = number(outside.min()), number(outside.max())
            text += f", at distances of {first}" + f" to {last}" * (last != first)
        text += "."
    return text if analysis.qq else f"{text} Too few points have a parent for a Q-Q plot."


def _engines(agreement: Agreement, test: Envelope) -> str:
    installation, sentences = agreement.installation, []
    if failed := [one.quantity for one in agreement.checks if not one.agrees]:
        sentences.append(f"THE ENGINES DISAGREE on: {'; '.join(failed)}. Do not rely on these.")
    elif agreement.checks:
        gaps = {True: [0.0], False: [0.0]}
        for one in agreement.checks:
            gaps[one.quantity.startswith("K of")].append(one.difference)
        if len(gaps[True]) > 1:
            sentences.append(
                f"spatstat gives the same K curves, to {max(gaps[True]):.0e} of their largest "
                "value."
            )
        if len(gaps[False]) > 1:
            sentences.append("GET gives the same envelopes and p-values.")
    if not installation.has_spatstat:
        sentences.append("R is not available, so nothing was repeated in spatstat or GET.")
    elif not installation.has_get:
        sentences.append("GET is not installed, so the built-in engine alone ranked the curves.")
    if test.function.engine != "built-in":
        sentences.append("All simulated K curves were computed by spatstat.")
    remedies = [
        f"To add {part.name}: `{part.remedy}`" for part in installation.parts if part.remedy
    ]
    return " ".join([*sentences, *agreement.notes, *remedies])
