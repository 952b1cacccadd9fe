"""The papers' numbers beside ours, computed from what the flows built."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import seisalign
from seisalign.formats.opening import open_volume
from seisalign.formats.scratch import Scratch
from seisalign.kernels.arrays import Array
from seisalign.synthetic.rocks import change_snr

BOOK = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Row:
    """`key` is for programs, and `paper` is what the paper reports, if it reports anything."""

    key: str
    what: str
    paper: str
    ours: float


def read(name: str) -> Array:
    return open_volume(str(BOOK / f"{name}.rsf"), Scratch()).read()


def column(name: str, heading: str) -> Array:
    with open(BOOK / f"{name}.csv") as file:
        return np.array([float(row[heading]) for row in csv.DictReader(file)])


def inner_rms(error: Array, axes: int) -> float:
    """Without the outer 8% of the last `axes`. Components add as a vector's do."""
    inner = [slice(round(0.08 * n), n - round(0.08 * n)) for n in error.shape[-axes:]]
    return float(np.sqrt(np.sum(np.mean(error[..., *inner] ** 2, axis=tuple(range(-axes, 0))))))


def fomel_jin() -> list[Row]:
    middles = [50, 175, 320, 470, 630]
    truth = read("fomel-jin/layers/ratio")[middles]
    picked, refined = (
        read(f"fomel-jin/layers/{name}")[middles] for name in ("averaged", "refined")
    )
    base = read("fomel-jin/steam/base")
    before, after = (
        float(seisalign.nrms(read(f"fomel-jin/steam/{name}").ravel(), base.ravel()))
        for name in ("monitor", "monitor-registered")
    )
    error = read("fomel-jin/steam/monitor-shifts") - read("fomel-jin/steam/shift")
    return [
        Row(
            "picked",
            "Five layers: reservoir velocity ratio, scan and pick",
            "0.9091 is true",
            picked[2],
        ),
        Row(
            "refined",
            "Five layers: reservoir velocity ratio, sfregister",
            "0.9091 is true",
            refined[2],
        ),
        Row(
            "worst",
            "Five layers: worst error of a ratio, sfregister",
            "",
            abs(refined - truth).max(),
        ),
        Row("before", "Steam flood: NRMS before registration (%)", "", before),
        Row("after", "Steam flood: NRMS after scan and pick (%)", "", after),
        Row("shift", "Steam flood: RMS error of sfregister (ms)", "", 1000 * inner_rms(error, 3)),
        *(
            Row(
                f"plume {name}",
                f"Plume and fault: RMS error (ms), {what}",
                "",
                1000
                * inner_rms(read(f"fomel-jin/plume/{name}") - read("fomel-jin/plume/shift"), 2),
            )
            for name, what in (("picked", "scan and pick, tuned"), ("shifts", "sfregister"))
        ),
    ]


def williamson() -> list[Row]:
    truth, strain, ours = (read(f"williamson/beds/{x}") for x in ("change", "strain", "inverted"))
    estimates = {"the slope of the shifts": 1 / (1 + strain) - 1, "sfvelchange": ours}
    return [
        Row(name, f"S/N of the change (dB), from {name}", "", change_snr(found, truth))
        for name, found in estimates.items()
    ]


def landro() -> list[Row]:
    rows = []
    for name in "pressure", "saturation":
        truth, ours = (read(f"landro/injection/{x}{name}-map").ravel() for x in ("", "found-"))
        correlation = float(np.corrcoef(truth, ours)[0, 1])
        rows.append(Row(name, f"Correlation with the true map of {name}", "", correlation))
    return rows


def fomel_backus() -> list[Row]:
    truth, stretch, ours = (read(f"fomel-backus/rocks/{x}") for x in ("shift", "stretch", "shifts"))
    picked = (stretch - 1) * 0.004 * np.arange(truth.shape[-1])
    return [
        Row(name, f"RMS error of the PS time (ms), {name}", "", 1000 * inner_rms(found - truth, 2))
        for name, found in (("scan and pick", picked), ("sfpsregister", ours))
    ]


def rickett_lumley() -> list[Row]:
    """The steam's own reflection is taken out, so that what is left is all false difference."""
    folder = "rickett-lumley/delivery"
    expected = (read(f"{folder}/base") + read(f"{folder}/change")).ravel()
    steps = {
        "sfrebin": "late-rebinned",
        "sfequalize": "late-equalized",
        "sfvintages": "series/late-equalized",
    }
    return [
        Row(
            step,
            f"NRMS of the false differences after {step} (%)",
            "",
            float(seisalign.nrms(read(f"{folder}/{name}").ravel(), expected)),
        )
        for step, name in steps.items()
    ]


def hale() -> list[Row]:
    stages = {
        "plain-peaks": ("correlation peaks", "the largest error"),
        "white-peaks": ("whitened", "smaller"),
        "smooth-peaks": ("whitened and smoothed", "smaller again"),
        "cyclic": ("cyclic search", "the smallest"),
        "refined": ("our defaults", ""),
    }
    truth = read("hale/squeeze/shift")
    rows = [
        Row(
            key,
            f"Squeeze: RMS error (samples), {what}",
            paper,
            inner_rms(read(f"hale/squeeze/{key}") - truth, 2),
        )
        for key, (what, paper) in stages.items()
    ]
    truth, steps = read("hale/compaction/shift"), (0.004, 0.025, 0.025)
    for prefix, file, what in ("paper ", "paper", "cyclic search"), ("", "vectors", "our defaults"):
        errors = read(f"hale/compaction/{file}") - truth
        for name, error, step in zip(
            ("vertical", "crossline", "inline"), errors, steps, strict=True
        ):
            title = f"Compaction: RMS error (samples), {name}, {what}"
            rows.append(Row(prefix + name, title, "", inner_rms(error / step, 3)))
    return rows


STACKS = {
    "mean": ("equal weights", {"method": "mean"}),
    "smart": ("smart stack", {"method": "smart"}),
    "lmo": ("LMO weights", {"method": "lmo"}),
    "paper": ("local correlation, as in the paper", {"norm": "paper"}),
    "similarity": ("local correlation, amplitudes kept", {}),
    "robust": ("robust", {"method": "robust"}),
}


def liu() -> list[Row]:
    experiments = {
        "Five-fold": ("fivefold", {"mean": 8.4, "smart": 9.2, "lmo": 10.2, "paper": 13.5}),
        "Four reflectors": ("reflectors", {"mean": 7.1, "lmo": 9.6, "paper": 10.9}),
        "Marine": ("marine", {}),
    }
    rows = []
    for title, (example, printed) in experiments.items():
        gathers, signal = read(f"liu/{example}/gathers"), read(f"liu/{example}/signal")
        for key, (what, options) in STACKS.items():
            if key != "smart" or key in printed:
                stack = seisalign.stack_gathers(gathers, **options).stack
                snr = seisalign.stack_snr(stack, signal, rescale=True)
                paper = str(printed.get(key, ""))
                rows.append(Row(f"{title} {key}", f"{title}: S/N (dB), {what}", paper, snr))
    on_field_data = {"mean": "27.4", "lmo": "29.2", "paper": "33.9", "signal": ""}
    for key, printed in on_field_data.items():
        what = STACKS[key][0] if key in STACKS else "no noise"
        snr = seisalign.stack_snr(read(f"liu/gulf/{key}"))
        rows.append(Row(f"SVD {key}", f"Gulf: S/N by singular values (dB), {what}", printed, snr))
    for key in "mean", "paper":
        deepest = read(f"liu/angles/{key}")[:, 165]
        share = deepest[55:65].mean() / deepest[:10].mean()
        what = f"Angle gathers: share of the amplitude beneath the salt, {STACKS[key][0]}"
        rows.append(Row(f"salt {key}", what, "", share))
    for key, what in (("gathers", "before"), ("flattened", "after")):
        snr = seisalign.stack_snr(read(f"liu/flatten/{key}-stack"), read("liu/flatten/signal"))
        rows.append(Row(key, f"Residual moveout: S/N (dB) of the mean, {what} sfflatten", "", snr))
    return rows


def harlan() -> list[Row]:
    rows = [
        Row(
            f"{stage} {heading}",
            f"Eight lines: largest mistie {stage} correction ({unit})",
            "",
            abs(column(f"harlan/lines/{stage}", heading)).max(),
        )
        for heading, unit in (("shift_ms", "ms"), ("phase_deg", "degrees"))
        for stage in ("before", "after")
    ]
    usual = column("harlan/phase/length", "length") == 23
    far = column("harlan/phase/drift", "distance") == 100
    return [
        *rows,
        *(
            Row(
                key,
                f"23 samples: RMS phase error (degrees), {what}",
                paper,
                column("harlan/phase/length", key)[usual][0],
            )
            for key, what, paper in (
                ("single", "one function alone", "under 1"),
                ("early", "the paper's start, 30 steps", ""),
                ("converged", "the paper's start, converged", ""),
                ("eigenvector", "our start", ""),
                ("fitted", "the paper's start and its last linear fit", "under 1"),
            )
        ),
        Row(
            "drift",
            "Drift 100 ties into a lattice (degrees)",
            "none to speak of",
            column("harlan/phase/drift", "lattice")[far][0],
        ),
        Row(
            "angles",
            "Any phases: RMS error, least squares on angles (degrees)",
            "it fails",
            column("harlan/phase/angles", "angles")[-1],
        ),
        Row(
            "rotations",
            "Any phases: RMS error, sfmistiesolve (degrees)",
            "",
            column("harlan/phase/angles", "rotations")[-1],
        ),
    ]
