#!/usr/bin/env python
"""The same program as `arraycenter`."""

from arraycenter.cli import main

if __name__ == "__main__":
    main()
