"""``python -m fmo_model`` is the ``fmo`` command."""

from .cli import main

main()
