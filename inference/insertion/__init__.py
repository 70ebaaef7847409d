"""Extra trains: from requests and rules to a checked, explained plan."""
