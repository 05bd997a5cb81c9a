"""``python -m napari_cgseg``, for where the ``cgseg`` script is not on the path."""

import sys

from napari_cgseg.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
