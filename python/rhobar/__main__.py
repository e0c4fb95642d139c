"""``python -m rhobar`` is the ``rhobar`` command."""

from rhobar.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
