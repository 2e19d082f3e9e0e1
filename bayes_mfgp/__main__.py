"""`python -m bayes_mfgp` is the same as `bayes-mfgp`."""

from bayes_mfgp.cli import main

if __name__ == "__main__":
    main()
