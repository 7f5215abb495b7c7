"""``python -m perturb``."""

from perturb.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
