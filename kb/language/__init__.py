"""The rule language (`rules/1`): from YAML to checked rules that an engine can run."""
