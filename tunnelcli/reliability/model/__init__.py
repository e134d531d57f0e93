"""What is asked and what is answered: distributions, variables, limit states, problems and estimates."""
