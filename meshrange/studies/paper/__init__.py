"""The paper's result figures and videos, their data, and a test of each of its claims."""
