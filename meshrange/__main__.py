"""`python -m meshrange`."""

from meshrange.cli import main

raise SystemExit(main())
