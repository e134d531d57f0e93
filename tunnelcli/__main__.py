"""`python -m tunnelcli` is `tunnelrel`."""

from tunnelcli.cli import main

if __name__ == "__main__":
    main()
