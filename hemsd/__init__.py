"""A home energy daemon: prices and requests in, one plan under a peak limit, plug commands out."""

import sys

from hemsd.moved import OldPaths

__version__ = "0.1.0"

sys.meta_path.insert(0, OldPaths())
