"""The plan for days that are sold: its past is a record, and the rest is planned from the facts."""
