"""What the author of a rule needs: to list, check and test rules, and to see what they do to past decisions."""
