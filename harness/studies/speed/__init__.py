"""The solvers' and the harness's speed, measured side by side."""
