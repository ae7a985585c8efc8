"""The report on the paper's simulation study."""

from pathlib import Path

from dlnr.inference.fitting import estimate
from dlnr.inference.profile import likelihood_surface
from dlnr.inference.simulation import simulate
from dlnr.inference.simulation_study import MODELS, SimulationStudy, study_network
from dlnr.report.output.document import Drawing, Origin, document, rendered
from dlnr.report.output.folder import staged


def save_simulation_study(study: SimulationStudy, folder: Path, seed: int, command: str) -> None:
    """Write the estimates, their summary, and the paper's figures."""
    sizes, model = int(study.estimates["size"].max()), MODELS["self-correcting"][0]
    example = simulate(model, study_network(study.network, max(sizes // 2 + 1, 3)), seed=seed)
    fit = estimate(model.with_values({"mu": None, "alpha": None}), [example])
    correcting = {"model": "self-correcting"}
    drawings = {
        "network": Drawing(study_network(study.network, 1), (7.0, 3.0)),
        "hawkes_boxes": Drawing(study, (11.0, 6.5)),
        "self_correcting_boxes": Drawing(study, (8.5, 6.5), correcting),
        "self_correcting_scatter": Drawing(
            study, (11.0, 2.8 * -(-sizes // 4)), correcting | {"style": "scatter"}
        ),
        "self_correcting_contours": Drawing(
            likelihood_surface(fit, "mu", "alpha", size=141), (6.4, 4.5)
        ),
    }
    results = {
        "network": study.network,
        "runs": study.estimates["run"].nunique(),
        "outcomes": study.outcomes().to_dict("records"),
    }
    tables = {"estimates": study.estimates, "summary": study.summary()}
    origin, images = Origin(command, is_command=True), rendered(drawings)
    report = document("simulation_study.html", results, origin, images, tables, example=example)
    with staged(folder) as draft:
        report.write(draft, table_folder=".")
