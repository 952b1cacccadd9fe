"""What differs between two surveys and is not the earth, and how it is removed.

`corrections.Matching` is the one object that gives a monitor the wavelet, the amplitudes and the
positions of its base. The other modules each estimate one of its corrections: the `phase`, the
`bands`, the `gains`, a `shaping` filter that varies with time, and a `water_layer` multiple. Most
of them need aligned traces, which `seisalign.shifts` provides.

`rebin` moves a survey to other bins, and `repeatability` measures how alike two surveys are.
"""
