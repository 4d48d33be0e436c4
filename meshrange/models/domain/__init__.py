"""The ground as a model sees it: refined to suit the model's length scale."""
