"""From files and options to validated values, with errors that say where and how to mend."""
