"""The pages that the commands write beside their results."""
