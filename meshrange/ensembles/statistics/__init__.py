"""What is measured in each replicate, and how it is averaged."""
