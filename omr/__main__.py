"""`python -m omr`, for where the `omr` command is not on the PATH."""

from omr.cli import main

if __name__ == "__main__":
    main()
