"""``python -m dlnr``."""

from dlnr.cli import main

if __name__ == "__main__":
    main()
