"""The ankle tester for its operator: the console, and the analysis of what it recorded."""
