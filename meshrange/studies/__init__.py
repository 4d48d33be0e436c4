"""The paper's figures, and the questions it leaves open."""
