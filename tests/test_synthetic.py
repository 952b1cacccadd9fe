import numpy as np
import pytest

import seisalign
from seisalign.Msynthetic import SETTINGS
from seisalign.synthetic.catalogue import model_parts
from seisalign.synthetic.settings import DEFAULTS
from support import read_rsf, relative, rms

SHOWN = {"converted": "ps", "delivery": "late", "thin": "noisy", "lines": "east2"}


def samples(model, **given):
    """Of a part that every parameter of the model bears on."""
    parts = model_parts(model, **given)
    name = "base" if model in ("squeeze", "compaction") else SHOWN.get(model)
    part = parts[name or ("gathers" if "gathers" in parts else "monitor")]
    return (part() if callable(part) else part)[1]


def test_the_program_declares_the_parameters_of_every_model():
    assert {x.name for x in SETTINGS} == {name for names in DEFAULTS.values() for name in names}


@pytest.mark.parametrize("model", DEFAULTS)
def test_every_parameter_changes_its_model(model):
    usual = samples(model)
    for name, default in DEFAULTS[model].items():
        if isinstance(default, list):
            other = [0.8 * x for x in default]
        else:
            other = default - 1 if name in ("fold", "layer") else 0.8 * default or 0.1
        changed = samples(model, **{name: other})
        assert np.isfinite(changed).all()
        assert changed.shape != usual.shape or relative(changed, usual) > 1e-3, name


def test_the_parameters_mean_what_the_manual_says(sh):
    model = "model=layers thicknesses=400,500 velocities=2000,2500,3000 layer=2 change=-0.2"
    sh(f"sfsynthetic {model} part=monitor frequency=20 > a.rsf")
    sh(f"sfsynthetic {model} part=ratio > ratio.rsf")
    assert read_rsf("a.rsf")[[225]] == pytest.approx(0.2)  # 0.4 s, and 1000 m at 2000 m/s
    assert read_rsf("ratio.rsf")[[50, 150, 250]] == pytest.approx([1, 1.25, 1])

    clean, noisy = (model_parts("reservoir", noise=x)["base"][1] for x in (0, 0.3))
    assert rms(noisy - clean) / rms(clean) == pytest.approx(0.3, rel=0.01)
    vertical, *lateral = np.abs(model_parts("compaction")["shift"][1]).max(axis=(1, 2, 3))
    assert [vertical, *lateral] == pytest.approx([0.004, 0.005, 0.005], rel=0.01)
    found = seisalign.stack_gathers(model_parts("reflectors", fold=7)["gathers"][1], method="mean")
    assert found.weights.sum(1).max() == 7


def test_a_parameter_that_does_not_suit_the_model_is_refused(sh):
    sh.refuses("sfsynthetic model=thin part=noisy fold=3 > a.rsf", "no fold=", "variance=")
    sh.refuses("sfsynthetic model=layers velocities=1500,2000 > a.rsf", "need 6 velocities")
    sh.refuses("sfsynthetic model=layers layer=6 > a.rsf", "only 5 layers")
    sh.refuses("sfsynthetic model=steam shift=10 > a.rsf", "in seconds")
