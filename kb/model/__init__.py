"""The railway and each job's requests and answers, as checked data. Nothing here reads a file or runs a rule."""
