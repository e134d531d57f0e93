"""One module or package for each command, and the registry."""
