"""Write index.html and numbers.json from the figures and the results of the flows."""

import json
from collections.abc import Callable
from dataclasses import dataclass

import jinja2
import results


@dataclass(frozen=True)
class Chapter:
    folder: str
    title: str
    source: str
    examples: list[str]
    measure: Callable[[], list[results.Row]]
    remark: str


CHAPTERS = [
    Chapter(
        folder="fomel-jin",
        title="Time-lapse registration",
        source="Fomel and Jin, Time-lapse image registration using the local similarity attribute",
        examples=["layers", "reservoir", "steam", "plume"],
        measure=results.fomel_jin,
        remark="The steam brightens the reservoir and the surveys have noise, so some NRMS stays.",
    ),
    Chapter(
        folder="hale",
        title="Displacement vectors",
        source="Hale, A method for estimating apparent displacement vectors from time-lapse "
        "seismic images: the full report, and the abstract",
        examples=["compaction", "squeeze"],
        measure=results.hale,
        remark="""The figures have the numbers of the report. The papers rank their methods by eye.
        The errors here leave out the outer 8% of each axis.""",
    ),
    Chapter(
        folder="liu",
        title="Stacking",
        source="Liu, Fomel, Jin and Chen, Stacking seismic data using local correlation",
        examples=["thin", "fivefold", "reflectors", "gulf", "angles", "marine", "flatten"],
        measure=results.liu,
        remark="""Every S/N against a signal is taken after the best overall scale. The traces over
        the four reflectors are all equally noisy, so a stack that keeps amplitudes can only equal
        their mean. LMO weights and local correlation gain because they turn down the noise between
        events, and beside the mute. The paper's S/N by singular values is of its field data.""",
    ),
    Chapter(
        folder="harlan",
        title="Misties",
        source="Harlan, Solving for seismic mistie corrections in time, amplitude, and phase",
        examples=["lines", "phase"],
        measure=results.harlan,
        remark="The paper has no figures, so these test its claims.",
    ),
    Chapter(
        folder="rickett-lumley",
        title="From delivery to difference",
        source="Rickett and Lumley, Cross-equalization data processing for time-lapse seismic "
        "reservoir monitoring",
        examples=["delivery"],
        measure=results.rickett_lumley,
        remark="These surveys are ours, not the paper's. Their noise sets the NRMS that is left.",
    ),
    Chapter(
        folder="williamson",
        title="The change of velocity",
        source="Williamson, Cherrett and Sexton, A new approach to warping for quantitative "
        "time-lapse characterisation",
        examples=["beds"],
        measure=results.williamson,
        remark="These rocks are ours, not the paper's. Both estimates use the two surveys alone.",
    ),
    Chapter(
        folder="landro",
        title="Pressure and fluid",
        source="Landro, Discrimination between pressure and fluid saturation changes from "
        "time-lapse seismic data",
        examples=["injection"],
        measure=results.landro,
        remark="These rocks are ours, not the paper's. The wavelets and sensitivities are given.",
    ),
    Chapter(
        folder="fomel-backus",
        title="Converted waves",
        source="Fomel, Backus and others, A multistep approach to multicomponent seismic image "
        "registration",
        examples=["rocks"],
        measure=results.fomel_backus,
        remark="These rocks are ours, not the paper's. The scan is its first step alone, untuned.",
    ),
]

# Hale's abstract has most figures of his report, under other numbers.
IN_HALES_ABSTRACT = {
    "figure1": "1a",
    "figure2": "1b",
    "figure3": "1c",
    "figure4": "1d",
    "figure5": "2",
    "figure6": "3",
    "figure8": "4",
    "figure9": "5",
}


def figures_of(chapter: Chapter) -> list[dict]:
    """Each with its caption, its flow, its folder, and the title by which the index lists it."""
    figures = []
    for example in chapter.examples:
        folder = f"{chapter.folder}/{example}"
        manifest = json.loads((results.BOOK / folder / "Fig" / "figures.json").read_text())
        for figure in manifest["figures"]:
            name = figure["name"]
            title = name.replace("figure", "Figure ").capitalize()
            if chapter.folder == "hale" and name in IN_HALES_ABSTRACT:
                title += f" ({IN_HALES_ABSTRACT[name]} in the abstract)"
            anchor = f"{chapter.folder}-{example}-{name}"
            figures.append({**figure, "folder": folder, "title": title, "anchor": anchor})
    return figures


def main() -> None:
    rows = {chapter.folder: chapter.measure() for chapter in CHAPTERS}
    figures = {chapter.folder: figures_of(chapter) for chapter in CHAPTERS}
    template = jinja2.Template((results.BOOK / "index.template").read_text(), autoescape=True)
    page = template.render(chapters=CHAPTERS, rows=rows, figures=figures)
    (results.BOOK / "index.html").write_text(page, encoding="utf-8")

    numbers = {folder: {row.key: float(row.ours) for row in rows[folder]} for folder in rows}
    (results.BOOK / "numbers.json").write_text(json.dumps(numbers, indent=1))


if __name__ == "__main__":
    main()
