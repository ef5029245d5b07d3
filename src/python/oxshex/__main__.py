"""`python -m oxshex` runs the `oxshex` command, also where its directory is not on the PATH."""

import os
import sys
from importlib.metadata import files


def main() -> None:
    for file in files("oxshex") or []:
        if file.name in ("oxshex", "oxshex.exe"):
            os.execv(str(file.locate()), ["oxshex", *sys.argv[1:]])
    print("error: this installation of oxshex lacks the command", file=sys.stderr)
    sys.exit(2)


if __name__ == "__main__":
    main()
