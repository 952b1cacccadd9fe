"""Write index.html and numbers.json from the figures and the results of the flows."""

import json

import jinja2
import results

CHAPTERS = [
    (
        "fomel-jin",
        "Time-lapse registration",
        "Fomel and Jin, Time-lapse image registration using the local similarity attribute",
        ["layers", "reservoir", "steam", "plume"],
        results.fomel_jin,
        "The steam brightens the reservoir and the surveys have 10% noise, so some NRMS stays.",
    ),
    (
        "williamson",
        "The change of velocity",
        "Williamson, Cherrett and Sexton, A new approach to warping for quantitative time-lapse "
        "characterisation",
        ["beds"],
        results.williamson,
        "These rocks are ours, not the paper's. Both estimates use the two surveys alone.",
    ),
    (
        "rickett-lumley",
        "From delivery to difference",
        "Rickett and Lumley, Cross-equalization data processing for time-lapse seismic reservoir "
        "monitoring",
        ["delivery"],
        results.rickett_lumley,
        "These surveys are ours, not the paper's. Their noise sets the NRMS that is left.",
    ),
    (
        "fomel-backus",
        "Converted waves",
        "Fomel, Backus and others, A multistep approach to multicomponent seismic image "
        "registration",
        ["rocks"],
        results.fomel_backus,
        "These rocks are ours, not the paper's. The scan is its first step alone, untuned.",
    ),
    (
        "hale",
        "Displacement vectors",
        "Hale, A method for estimating apparent displacement vectors "
        "from time-lapse seismic images",
        ["compaction", "squeeze"],
        results.hale,
        "The paper ranks its methods by eye. Errors here leave out the outer 8% of each axis.",
    ),
    (
        "liu",
        "Stacking",
        "Liu, Fomel, Jin and Chen, Stacking seismic data using local correlation",
        ["thin", "fivefold", "reflectors", "marine", "flatten"],
        results.liu,
        f"""The first two experiments are means over {results.SEEDS} seeds, and every S/N against a
        signal is taken after the best overall scale. The order differs from the paper's on the four
        reflectors: all traces there are equally noisy, so LMO weights have nothing to gain, and
        neither has any stack that keeps amplitudes. Equation 10 gains by muting between events,
        which costs it on the marine line, where there are no gaps.""",
    ),
    (
        "harlan",
        "Misties",
        "Harlan, Solving for seismic mistie corrections in time, amplitude, and phase",
        ["lines", "phase"],
        results.harlan,
        "The paper has no figures, so these test its claims.",
    ),
]


def main() -> None:
    chapters, numbers = [], {}
    for folder, title, source, examples, measure, remark in CHAPTERS:
        figures = []
        for example in examples:
            place = f"{folder}/{example}"
            listed = json.loads((results.BOOK / place / "Fig" / "figures.json").read_text())
            figures += [{**figure, "folder": place} for figure in listed["figures"]]
        rows = measure()
        numbers[folder] = {row.key: float(row.ours) for row in rows}
        facts = {"title": title, "source": source, "remark": remark}
        chapters.append({"name": folder, "figures": figures, "rows": rows, **facts})
    template = jinja2.Template((results.BOOK / "index.template").read_text(), autoescape=True)
    (results.BOOK / "index.html").write_text(template.render(chapters=chapters), encoding="utf-8")
    (results.BOOK / "numbers.json").write_text(json.dumps(numbers, indent=1))


if __name__ == "__main__":
    main()
