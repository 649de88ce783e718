"""The stretch rule: its plain query, its compiled query and its build."""
