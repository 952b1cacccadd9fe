"""Parameters that several programs declare alike."""

from seisalign.program.declaration import Parameter

LARGEST_RADIUS = 1_000_000

HORIZON_HELP = "times or horizon files, such as top.txt-0.02"

BASE = Parameter("other", "input", "the base survey", required=True)
RADII = Parameter(
    "rect#", "int", "triangle radius on axis #, in samples", 1, least=1, most=LARGEST_RADIUS
)
EPS = Parameter("eps", "float", "first divide both by sqrt(denominator^2 + eps^2)", 0.0, least=0)
MEASURE = Parameter(
    "measure",
    "text",
    "how the two ratios are combined",
    "madagascar",
    choices=("madagascar", "product", "signed"),
)
DILATION = Parameter(
    "dilation", "float", "R of Hatchell and Bourne, for rock that also stretches", above=0
)
VELOCITY = Parameter(
    "velocity",
    "input",
    "for depth, the migration's interval velocity: a volume, a trace, a table or a number",
)
NITER = Parameter("niter", "int", "the most steps of the fit", 20, least=1, most=10000)
PHASE = Parameter(
    "phase",
    "float",
    "the phase of the monitor's wavelet against the base's, in degrees",
    least=-360,
    most=360,
)
COORDS = Parameter("coords", "texts", "one file of x and y for each RSF input, in their order")
XY_BYTES = Parameter(
    "xybytes",
    "floats",
    "the SEG-Y bytes of x and y, for all inputs or each; by default the CDP, or else the midpoint",
    least=1,
    most=237,
)
FIT = Parameter(
    "fit",
    "texts",
    "which of the shift, the scale and the phase to fit",
    ["shift", "scale", "phase"],
)
REPORT = Parameter("report", "output", "write a QC report, as one HTML page")
PICTURES = Parameter("pictures", "bool", "add fixed pictures to the report, for print", False)
WELLS = Parameter("wells", "input", "a table of name, x and y, to mark on a picture of a map")
PATHS = Parameter(
    "paths", "texts", "the paths of wells to draw on a map, as .las logs or tables of x and y"
)
ENCODING = Parameter("encoding", "text", "the code page of a table that is not Unicode, as cp1251")

COLUMNS = Parameter(
    "columns", "texts", "what a horizon's columns hold: inline, crossline, cdp, x, y, z, or -"
)
HORIZON_PARAMETERS = [COLUMNS, ENCODING]


def sigma(default: float | None) -> Parameter:
    meaning = "radius of the Gaussian window in samples, for all axes or each"
    return Parameter(
        "sigma", "floats", meaning, default and [default], above=0, most=LARGEST_RADIUS
    )


def iterations(default: int) -> Parameter:
    return Parameter("niter", "int", "the most conjugate-gradient steps", default, least=1)
