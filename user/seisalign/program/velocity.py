"""The parameter velocity=, by which programs work on surveys in depth."""

import os

from seisalign.core.errors import require
from seisalign.dsp.in_time import Velocity
from seisalign.formats.axis import Axis
from seisalign.formats.opening import is_survey
from seisalign.formats.velocity import (
    CONSTANT,
    constant_velocity,
    velocity_of_table,
    velocity_of_volume,
)
from seisalign.formats.volume import Volume
from seisalign.program.job import Job


def migration_velocity(
    job: Job, survey: Volume, is_needed: bool = True, depths: Axis | None = None
) -> Velocity | None:
    """Return the velocity on the depths of a survey, or on other `depths`. Time needs none."""
    axis, name = depths or survey.header.time, job["velocity"]
    if name is None:
        require(
            not (is_needed and axis.is_depth),
            f"{survey.name} is in depth; give velocity=, the one that it was migrated with",
        )
        return None
    require(
        axis.metres,
        f"velocity= is for depths, but axis 1 of {survey.name} has the unit {axis.unit or 'none'}"
        + ("; see domain=" if survey.header.segy else "; a depth needs one such as unit1=m"),
    )
    if CONSTANT.fullmatch(name) and not os.path.exists(name):
        return constant_velocity(name, axis, job.note)
    if is_survey(name, arrays=True):
        return velocity_of_volume(job.open_plain(name), survey, axis, job.note)
    return velocity_of_table(job.read_text(name), name, axis, job.note)
