#!/usr/bin/env python
"""The same as the installed `vqweb` command."""

from vqweb.cli import main

if __name__ == "__main__":
    main()
