"""What the searches share once they have lags: the window of time, and each edge's evidence."""
