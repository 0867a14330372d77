"""`python -m wavis_plugins`."""

from wavis_plugins.cli.app import main

main()
