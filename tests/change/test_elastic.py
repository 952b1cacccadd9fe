"""Angle stacks, against a flood beside a gas injector whose changes are known."""

import csv
from pathlib import Path

import numpy as np
import pytest

import seisalign
from seisalign.change.elastic.forward import LinearStack, StacksMisfit
from seisalign.change.elastic.rock import UNKNOWNS, ElasticRock, Mixture, Sensitivities
from seisalign.change.rock import Rock
from seisalign.synthetic import depth
from seisalign.synthetic.injection import BY_PRESSURE, BY_SATURATION, injection
from seisalign.synthetic.rocks import change_snr
from support import read_rsf, relative, rms, tile_count, write_rsf, write_segy

SENSITIVITIES = {"by_pressure": BY_PRESSURE, "by_saturation": BY_SATURATION}


@pytest.fixture(scope="module")
def field():
    return injection((26, 36), 130)


@pytest.fixture(scope="module")
def line():
    return injection((1, 70), 160)


def inverted(field, **options):
    known = {"angles": field.angles, "wavelets": field.wavelets}
    return seisalign.elastic_change(field.monitors, field.bases, **known | options)


@pytest.fixture(scope="module")
def found(field):
    return inverted(field, **SENSITIVITIES)


def covered(value, truth, error):
    return np.mean((np.abs(value - truth) < 2 * error)[np.abs(truth) > 0.25 * np.abs(truth).max()])


def test_the_linear_reflections_are_those_of_fatti_s_form():
    rock, model = ElasticRock(0.6, 0.4), {"frame": np.float32(0.02), "fluid": np.float32(-0.05)}
    p, s, rho = (x.of(model) for x in (rock.p_impedance, rock.s_impedance, rock.rho))
    sine, tangent = np.sin(np.radians(30)) ** 2, np.tan(np.radians(30)) ** 2
    expected = (1 + tangent) * p - 2 * sine * s - (tangent - sine) * rho
    assert rock.elastic_impedance(30, 0.5).of(model) == pytest.approx(expected, rel=1e-5)


def test_the_misfit_has_its_adjoint_and_its_gradient(rng):
    def stack(factors):
        residual, slope = rng.standard_normal((2, 4, 50), "f4")
        precision, taps = rng.random((4, 50), "f4"), rng.standard_normal(11, "f4")
        whole = LinearStack(residual, precision, slope, np.ones(50, "f4"), factors, taps, 3.0)
        return whole.within(slice(10, 40))

    about, step = ({name: rng.standard_normal((4, 30), "f4") for name in UNKNOWNS} for _ in "ab")
    misfit = StacksMisfit([stack(Mixture(1, 2)), stack(Mixture(-1, 3))], about, Mixture(-0.6, -1))
    images = list(rng.standard_normal((2, 4, 30), "f4"))
    back = misfit.adjoint(images)
    forward = sum(map(np.vdot, misfit.changes(step), images))
    assert forward == pytest.approx(sum(np.vdot(step[x], back[x]) for x in UNKNOWNS), rel=1e-4)

    up, down = (
        misfit.linearize({x: about[x] + k * step[x] for x in UNKNOWNS}) for k in (0.1, -0.1)
    )
    gradient = misfit.adjoint(misfit.linearize(about).weighted_residuals)
    slope = sum(np.vdot(gradient[x], step[x]) for x in UNKNOWNS)
    assert (up.value - down.value) / 0.4 == pytest.approx(slope, rel=1e-2)


@pytest.mark.parametrize("squares", [(), (1e-4, 2e-4)])
def test_pressure_and_saturation_invert_their_sensitivities(squares):
    rock = Sensitivities.of((*BY_PRESSURE, *squares), BY_SATURATION)
    pressure, saturation = np.float32([-5, 0, 9]), np.float32([0.3, -0.2, 0])
    frame = rock.vs_by_pressure * pressure + rock.vs_by_squared_pressure * pressure**2
    vp = BY_PRESSURE[0] * pressure + rock.vp_by_squared_pressure * pressure**2 + 0.1 * saturation
    found, _ = rock.pressure(frame)
    np.testing.assert_allclose(found, pressure, atol=1e-3)
    fluid = vp - rock.rock.frame_ratio * frame
    np.testing.assert_allclose(rock.saturation(fluid, found), saturation, atol=1e-4)


def test_pressure_is_told_from_fluid_with_errors_that_cover_both(field, found):
    assert change_snr(found.p_impedance, field.p_impedance) > 8 and not found.warnings
    assert change_snr(found.s_impedance, field.s_impedance) > 6
    for name in "pressure", "saturation":
        value, truth = getattr(found, name), getattr(field, name)
        assert np.corrcoef(value.sum(-1).ravel(), truth.sum(-1).ravel())[0, 1] > 0.9
        assert covered(value, truth, getattr(found, f"{name}_uncertainty")) > 0.85
    assert covered(found.s_impedance, field.s_impedance, found.s_uncertainty) > 0.85
    assert found.anomalies


def test_wavelets_are_estimated_and_the_order_of_the_stacks_does_not_matter(line):
    found = inverted(line, wavelets=None)
    assert change_snr(found.p_impedance, line.p_impedance) > 4 and found.scale_error > 0
    assert covered(found.s_impedance, line.s_impedance, found.s_uncertainty) > 0.8
    backward = seisalign.elastic_change(
        line.monitors[::-1], line.bases[::-1], angles=line.angles[::-1]
    )
    np.testing.assert_array_equal(backward.s_impedance, found.s_impedance)


def test_stacks_in_depth_and_a_volume_of_vs_over_vp(line):
    velocity = depth.velocity_with_fast_layer(line.p_impedance.shape)
    migration = depth.migration(velocity, 0.004)
    found = seisalign.elastic_change(
        *(list(map(migration.image_in_depth, x)) for x in (line.monitors, line.bases)),
        angles=line.angles,
        wavelets=[seisalign.Wavelet(x, 0.004) for x in line.wavelets],
        vs_over_vp=np.full(velocity.shape, 0.5),
        dt=depth.DZ,
        velocity=velocity,
    )
    in_time = change_snr(inverted(line).p_impedance, line.p_impedance)
    assert change_snr(found.p_impedance, migration.field_in_depth(line.p_impedance)) > in_time - 2


def test_unchanged_rock_shows_no_change():
    still = injection((1, 70), 160, seed=2)
    noisy = [x + 0.1 * rms(x) * np.random.default_rng(0).normal(size=x.shape) for x in still.bases]
    found = seisalign.elastic_change(
        noisy, still.bases, angles=still.angles, wavelets=still.wavelets
    )
    assert not found.anomalies and np.all(np.abs(found.s_impedance) <= 3 * found.s_uncertainty)


def write(field):
    for k, images in enumerate(zip(field.monitors, field.bases, field.wavelets, strict=True)):
        for name, image in zip("mbw", images, strict=True):
            write_rsf(f"{name}{k}.rsf", image, unit1="s", o1=-0.12 * (name == "w"))
    return "input=m0.rsf,m1.rsf,m2.rsf other=b0.rsf,b1.rsf,b2.rsf angles=10,22,34"


def test_the_program_agrees_with_the_library_in_tiles_and_reports(sh, field, found):
    command = f"sfavochange {write(field)} wavelets=w0.rsf,w1.rsf,w2.rsf"
    command += " bypressure=-0.004,-0.007 bysaturation=0.1,0.04 pressure=dp.rsf output=p.rsf"
    sh(f"{command} report=qc.html anomalies=a.csv shifts=u.rsf")
    assert relative(read_rsf("dp.rsf"), found.pressure) < 0.01
    assert (
        "S impedance" in Path("qc.html").read_text() and Path("a.csv").read_text().count("\n") > 1
    )
    assert tile_count(sh(f"{command} memsize=110")) > 1
    assert relative(read_rsf("p.rsf"), found.p_impedance) < 0.2


@pytest.mark.parametrize("ending", ["rsf", "sgy"])
def test_angle_gathers_give_what_their_stacks_do(sh, line, ending):
    for name, stacks in ("m", line.monitors), ("b", line.bases):
        gathers = np.stack(stacks, -2)
        write_rsf(f"{name}.rsf", gathers, unit1="s", o2=10, d2=12, label2="Angle")
        places = {"cdp": np.repeat(np.arange(70) + 1, 3), "offset": np.tile([10, 22, 34], 70)}
        write_segy(f"{name}.sgy", gathers.reshape(210, -1), **places)
    angles = "angles=10,22,34" * (ending == "sgy")
    sh(f"sfavochange < m.{ending} other=b.{ending} {angles} shear=s.{ending} > p.rsf")
    assert relative(read_rsf("p.rsf"), inverted(line, wavelets=None).p_impedance) < 0.02


def test_mistakes_get_one_clear_line(sh, line):
    command = f"sfavochange {write(line)} verb=n output=p.rsf"
    sh.refuses(f"{command} angles=10,22", "2 angles, but 3 monitors")
    sh.refuses(f"{command} angles=10,12,14", "too close")
    sh.refuses(f"{command} wavelets=w0.rsf,w1.rsf", "3 angles, but 2 wavelets")
    sh.refuses(f"{command} vsvp=2", "is it Vp/Vs?")
    sh.refuses(f"{command} pressure=dp.rsf", "bypressure=")
    sh.refuses(f"{command} input=m0.rsf other=b0.rsf angles=10", "two or more stacks")
    write_rsf("m2.rsf", injection((1, 70), 160, seed=3).bases[2], unit1="s")
    sh.refuses(command, "at 34 degrees, the surveys do not match")


def test_one_far_stack_has_errors_that_cover_its_unknown_shear(line):
    truth = BY_PRESSURE[0] * line.pressure + BY_SATURATION[0] * line.saturation
    far = seisalign.velocity_change(
        line.monitors[2], line.bases[2], wavelet=line.wavelets[2], angle=34
    )
    assert covered(far.change, truth, far.uncertainty) > 0.8
    contrasts = [Rock.of(density, angle=30).contrast for density in np.linspace(0, 0.4, 41)]
    assert np.abs(np.diff(contrasts)).max() < 0.03


@pytest.mark.parametrize("attribute", ["mean", "sum", "rms", "max"])
def test_the_error_of_a_map_is_that_of_draws_and_makes_a_table_for_ert(sh, rng, attribute):
    lags = np.abs(np.arange(40)[:, None] - np.arange(40))
    noise = rng.multivariate_normal(np.zeros(40), np.exp(-lags / 4), (40, 50))
    truth, errors = np.exp(-np.abs(np.arange(40) - 20) / 2), 0.01 + 0 * noise
    keys = {"unit1": "s", "x0": 1000, "y0": 2000, "dx2": 25, "dy3": 25, "label": "Change"}
    write_rsf("c.rsf", truth + errors * noise, **keys)
    write_rsf("e.rsf", errors, **keys)
    outputs = "uncertainty=u.rsf observations=obs.csv"
    sh(f"sfgatemap < c.rsf errors=e.rsf gate=0.04,0.12 attribute={attribute} {outputs} > map.rsf")
    assert read_rsf("u.rsf").mean() == pytest.approx(read_rsf("map.rsf").std(), rel=0.06)
    with open("obs.csv") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["X_UTME", "Y_UTMN", "OBS", "OBS_ERROR"] and len(rows) == 2000
    assert float(rows[1]["X_UTME"]) == 1025
    assert float(rows[1]["OBS"]) == pytest.approx(read_rsf("map.rsf")[0, 1], rel=1e-5)


def test_the_s_impedance_of_a_volume_shows_no_step_between_tiles(sh):
    volume, lists = injection((64, 32), 100), []
    files = {"input": volume.monitors, "other": volume.bases, "wavelets": volume.wavelets}
    for key, stacks in files.items():
        for number, values in enumerate(stacks):
            write_rsf(f"{key}{number}.rsf", values)
        lists.append(f"{key}={key}0.rsf,{key}1.rsf,{key}2.rsf")
    command = f"sfavochange {' '.join(lists)} angles=10,22,34 output=p.rsf shear=s.rsf"
    assert tile_count(sh(f"{command} memsize=170")) == 2
    steps = np.diff(read_rsf("s.rsf").sum(-1), axis=0)
    assert rms(steps[31]) < 2 * rms(steps[30])
