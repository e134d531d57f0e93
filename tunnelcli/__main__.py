"""`python -m tunnelcli` is `tunnelrel`."""

from tunnelcli.cli.main import main

if __name__ == "__main__":
    main()
