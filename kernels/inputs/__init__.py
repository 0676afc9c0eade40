"""What a caller says about a line: its declarations, classes and rules, and the flat batch."""
