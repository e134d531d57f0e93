"""From a case to its result: the steps that are the same for every kind."""
