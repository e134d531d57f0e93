"""The command line: parse, call, render. Numerical libraries load only once a command needs them."""
