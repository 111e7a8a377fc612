"""`python -m gwxr`."""

from gwxr.cli import main

raise SystemExit(main())
