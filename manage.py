#!/usr/bin/env python3
from coughweb.cli import main

if __name__ == "__main__":
    main()
