#!/usr/bin/env python3
"""The changes of P and S impedance, and of pressure and saturation, from angle stacks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.declaration import EVERYWHERE
from seisalign.program.shared import HORIZON_HELP, HORIZON_PARAMETERS, REPORT, VELOCITY

if TYPE_CHECKING:
    from seisalign.formats.header import Header
    from seisalign.formats.volume import Volume
    from seisalign.program.job import Job
    from seisalign.program.writer import Output

NEED_SENSITIVITIES = "pressure", "saturation", "pressureerror", "saturationerror"


def run(job: Job) -> None:
    from seisalign.change.elastic.inversion import (
        ElasticSettings,
        sensitivities_of,
        tiled_elastic_change,
    )
    from seisalign.core.errors import require
    from seisalign.formats.matching import on_one_grid
    from seisalign.formats.tables.anomalies import anomaly_columns
    from seisalign.formats.tables.table import write_table
    from seisalign.program.change import read_wavelet, tell_anomalies
    from seisalign.program.velocity import migration_velocity
    from seisalign.program.writer import Output
    from seisalign.reports.elastic import ElasticReport

    sensitivities = sensitivities_of(job["bypressure"], job["bysaturation"])
    for key in NEED_SENSITIVITIES:
        require(sensitivities or not job[key], f"{key}= needs bypressure= and bysaturation=")
    stacks, angles = _stacks(job)
    vs_over_vp, its_volume = _vs_over_vp(job)
    base, *volumes = on_one_grid([stacks[1], *stacks, *its_volume], job.note, job.warn)
    time = base.header.time
    settings = ElasticSettings(
        angles=angles,
        wavelets=job["wavelets"] and [read_wavelet(job, x, time.in_time) for x in job["wavelets"]],
        vs_over_vp=vs_over_vp,
        density=job["density"],
        sensitivities=sensitivities,
        fit_scale=job["fitscale"],
        max_steps=job["niter"],
    )
    velocity, gate = migration_velocity(job, base), job.horizons("gate", base)

    page, table = (job[key] and job.outputs.text(job[key]) for key in ("report", "anomalies"))
    report = ElasticReport.of_stacks(volumes, settings.order[0]) if page else None
    surveys = job.surveys(*volumes, report=report)
    shifts = Output(
        base.header.holding_times(time.shift.name), lambda found, *_: found.of_velocity.shift
    )
    writer = job.writer(surveys, **_rock_outputs(base.header), shifts=shifts)

    change = tiled_elastic_change(
        surveys, settings, dt=base.dt, t0=time.o, gate=gate, velocity=velocity
    )
    summary = writer.write(change)
    if summary.scale_error:
        job.note(f"estimated the wavelets, with a standard error of {summary.scale_error:.0%}")
    job.warn(*summary.warnings)
    tell_anomalies(job, summary.anomalies, base)
    if table:
        write_table(table, anomaly_columns(summary.anomalies, base.header, job.known_places(base)))
    if report:
        report.write(page, job.record({}), summary, writer.watched)


def _rock_outputs(header: Header) -> dict[str, Output]:
    """Return the output of each property of the rock and of its error, by their parameters."""
    from seisalign.formats import quantities
    from seisalign.program.writer import Output

    def output(field: str, quantity: quantities.Quantity) -> Output:
        return Output(header.holding(quantity), lambda found, *_: found.properties[field])

    return {
        "output": output("p_impedance", quantities.P_IMPEDANCE_CHANGE),
        "uncertainty": output("p_uncertainty", quantities.P_IMPEDANCE_CHANGE.error),
        "shear": output("s_impedance", quantities.S_IMPEDANCE_CHANGE),
        "shearerror": output("s_uncertainty", quantities.S_IMPEDANCE_CHANGE.error),
        "vpvs": output("vp_over_vs", quantities.VP_OVER_VS_CHANGE),
        "vpvserror": output("ratio_uncertainty", quantities.VP_OVER_VS_CHANGE.error),
        "pressure": output("pressure", quantities.PRESSURE_CHANGE),
        "pressureerror": output("pressure_uncertainty", quantities.PRESSURE_CHANGE.error),
        "saturation": output("saturation", quantities.SATURATION_CHANGE),
        "saturationerror": output("saturation_uncertainty", quantities.SATURATION_CHANGE.error),
    }


def _stacks(job: Job) -> tuple[list[Volume], list[float]]:
    """Return the monitor and the base of each stack in turn, and the angles."""
    from seisalign.change.elastic.inversion import require_counts
    from seisalign.core.errors import require
    from seisalign.formats.angles import stacks_of

    monitors = [job.open_file(name) for name in job["input"] or [None]]
    bases = [job.open_file(name) for name in job["other"]]
    angles = job["angles"]
    if len(monitors) == len(bases) == 1:
        axis = bases[0].header.axis(2)
        is_angle = "angle" in axis.label.lower() or axis.unit.lower().startswith("deg")
        require(
            is_angle or len(angles or ()) == axis.n > 1,
            "give two or more stacks of each survey, or angle gathers with the angle on axis 2",
        )
        angles = angles or axis.values.tolist()
        monitors, bases = stacks_of(monitors[0]), stacks_of(bases[0])
    require(angles, "give angles=, one for each stack")
    require_counts(len(angles), monitors=len(monitors), bases=len(bases))
    return [volume for pair in zip(monitors, bases, strict=True) for volume in pair], angles


def _vs_over_vp(job: Job) -> tuple[float | None, list[Volume]]:
    """Return it as a number, or else as a list of one volume."""
    try:
        return float(job["vsvp"]), []
    except ValueError:
        return None, [job.open_file(job["vsvp"])]


main = Program(
    "sfavochange",
    __doc__,
    "input=near,far other=near,far angles= > change",
    """Writes the relative change of P impedance on the times of the base. One model fits the delays
    and the new reflections of all the stacks, and so tells a change of pressure from one of fluid.
    It takes two or more stacks of each survey, or one file of angle gathers for each.

    With the rock's sensitivities, it also writes the changes of pressure and saturation, as Landro
    (2001) does. The wavelets, the gate, depths and the anomalies of Vp are as in sfvelchange.""",
    "sfavochange < angles1.rsf other=angles0.rsf shear=s.rsf vpvs=vpvs.rsf > p.rsf",
    [
        Parameter(
            "input", "texts", "the stacks of the monitor, unless its gathers come on standard input"
        ),
        Parameter("other", "texts", "the stacks of the base, or its gathers", required=True),
        Parameter(
            "angles",
            "floats",
            "the angles of the stacks in degrees; by default those on axis 2 of the gathers",
        ),
        Parameter(
            "wavelets", "texts", "the wavelets of the base's stacks, each a trace or a table"
        ),
        Parameter(
            "fitscale",
            "bool",
            "find the wavelets' scale; by default only if they peak at one and the base is far "
            "from that scale",
        ),
        Parameter("vsvp", "text", "Vs/Vp of the reservoir: a number or a volume", "0.5"),
        Parameter(
            "density",
            "float",
            "a fluid's relative change of density over that of Vp",
            0.4,
            above=-1,
        ),
        Parameter(
            "bypressure",
            "floats",
            "the changes of ln Vp and ln Vs for one unit of pressure, and perhaps for its square",
        ),
        Parameter(
            "bysaturation",
            "floats",
            "the changes of ln Vp and ln density for one unit of saturation",
        ),
        Parameter("gate", "texts", f"confine the change between two {HORIZON_HELP}"),
        VELOCITY,
        Parameter("shear", "output", "write the relative change of S impedance"),
        Parameter("vpvs", "output", "write the relative change of Vp/Vs"),
        Parameter("pressure", "output", "write the change of pore pressure"),
        Parameter("saturation", "output", "write the change of saturation"),
        Parameter("uncertainty", "output", "write one standard error of the change of P impedance"),
        Parameter("shearerror", "output", "write one standard error of the change of S impedance"),
        Parameter("vpvserror", "output", "write one standard error of the change of Vp/Vs"),
        Parameter("pressureerror", "output", "write one standard error of the change of pressure"),
        Parameter(
            "saturationerror", "output", "write one standard error of the change of saturation"
        ),
        Parameter("shifts", "output", "write the vertical time shifts of the model"),
        Parameter("anomalies", "output", "write a table of the bodies in which Vp has changed"),
        REPORT,
        Parameter("niter", "int", "the most steps of the fit", 4, least=1, most=10000),
        *HORIZON_PARAMETERS,
    ],
    run,
    common=[parameter for parameter in EVERYWHERE if parameter.name != "input"],
)

if __name__ == "__main__":
    raise SystemExit(main())
