"""What is known: the railway model, its file formats, the rule language and the shipped rules."""
