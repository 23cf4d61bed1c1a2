"""``python -m mdp_inv`` is the command ``mdp-inv``."""

from ._cli import main

if __name__ == "__main__":
    main()
