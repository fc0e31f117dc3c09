"""Compiles methods into kernels, and links those by address. No other package sees a pointer.

May import: `base`.
"""

import time

IMPORTED_AT = time.time()
