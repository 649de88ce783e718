"""The size rule, the paper's Algorithm 2: its plain query, its compiled query and its build."""
