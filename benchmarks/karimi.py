"""Karimi et al.'s dendrites, from their own files to their published result.

The files are in data/skeletonReconstruction/bifurcation/ of the repository apicalTuftPaper, which
accompanies Karimi et al., eLife 46876. Run as: python benchmarks/karimi.py FOLDER [REPORT]
"""

import sys
from pathlib import Path

import dlnr

KINDS = {
    "spineSingleInnervated": "excitatory",
    "Shaft": "inhibitory",
    "spineDoubleInnervated": "inhibitory",
    "spineNeck": "inhibitory",
}


def study_of(folder: Path) -> dlnr.Study:
    """The dendrites without their twigs, by layer and by data set."""
    dendrites, layers, sets = {}, [], []
    for file in sorted(folder.glob("*.nml")):
        x = dlnr.read_data(file, twigs=8, select={"comment": list(KINDS)}).pattern
        for one in dlnr.split(x.with_marks({"type": x.marks["comment"].map(KINDS)}), "tree"):
            tree = one.network.edge_data["tree"][0]
            dendrites[f"{file.stem} {tree}"] = one
            layers.append("layer 2" if tree.startswith("layer2") else "deep")
            sets.append(file.stem)
    return dlnr.Study(dendrites, layers, sets)


if __name__ == "__main__":
    study = study_of(Path(sys.argv[1]))
    print(study.to_frame().groupby("group")[["points", "length"]].sum())
    result = dlnr.analyse(study, permute="patterns")
    print(result)
    print(result.tests["groups"].paired.effects.query("question == 'shares'").to_string())
    for out in sys.argv[2:]:
        result.save(out)
