"""The solvers that a goal can call. Each proposes changes, and none decides."""
