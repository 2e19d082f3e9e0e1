"""The saved file, its versions and their migrations."""
