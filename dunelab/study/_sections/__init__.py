"""The settings of each step. They stand apart from its code, so that a study opens quickly."""
