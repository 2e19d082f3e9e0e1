"""Whether to trust a fit: checks in plain words, and the HTML report. A new check joins checks.py."""
