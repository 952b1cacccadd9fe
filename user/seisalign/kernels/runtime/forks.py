"""Let a process fork while one of its threads is in its first call of the library.

The child would inherit the locks of whatever that thread is loading, but no thread to release them.
So a fork waits for `loading`, which is held while a kernel or a slow module is loaded.
"""

import os
import threading

# NumPy would import these on their first use, at a moment that we could not guard.
import numpy.fft
import numpy.ma  # noqa: F401

loading = threading.Lock()
os.register_at_fork(
    before=loading.acquire, after_in_parent=loading.release, after_in_child=loading.release
)
