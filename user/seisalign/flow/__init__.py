"""`Flow`, `Plot`, `Result`, `Fetch` and `End`, as in Madagascar's `rsf.proj`, on plain SCons.

    Flow("scan", "monitor base", "stretchscan other=${SOURCES[1]} g0=0.95 dg=0.001 ng=101")
    Result("scan", "panel color=heat", caption="The scan.")
    End()

Names without an ending get .rsf, and programs may go without `sf`. A plot that ends in `panel`
becomes Fig/name.pdf and Fig/name.png. One that ends in a Madagascar program becomes a .vpl file.
`scons lock` records the figures, `scons test` checks that they still come out the same, and
`scons view` shows them.
"""

# Flows written for rsf.proj count on getting these modules with it.
import os
import re
import string
import sys

from seisalign.flow import state
from seisalign.flow.commands import Flow
from seisalign.flow.fetch import Fetch
from seisalign.flow.figures import Plot, Result
from seisalign.flow.targets import End, Folders

project = state.project().env  # the SCons environment in which the flows run

__all__ = ["End", "Fetch", "Flow", "Folders", "Plot", "Result", "project"]
__all__ += ["os", "re", "string", "sys"]
