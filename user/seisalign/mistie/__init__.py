"""Mistie corrections in time, amplitude and phase (Harlan, 2016).

A tie is what must be applied to line a to match line b, and a correction is what must be applied
to a line, so tie = correction(a) - correction(b). To apply (shift, scale, phase) to a trace f is
to form scale * Re[exp(i phase) analytic(f)](t - shift): a positive shift makes events later.
"""
