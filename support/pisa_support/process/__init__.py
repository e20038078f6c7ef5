"""Child processes that never outlive their parent, locks, and files on shared folders.

`system` is the module for this operating system. Nothing outside this package asks which it is.
"""

import sys

if sys.platform == "win32":
    from pisa_support.process import windows as system
else:
    from pisa_support.process import posix as system

__all__ = ["system"]
