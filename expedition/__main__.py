import os
import sys

if __name__ == "__main__":
    # `python -m` looks for libraries in the current folder first, and would run a user's tokenize.py.
    sys.path[:1] = [path for path in sys.path[:1] if path != os.getcwd() or sys.flags.safe_path]
    from expedition.cli import main

    main()
