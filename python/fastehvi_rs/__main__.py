"""The `fastehvi` command, with its errors as one line each."""

import gc
import os
import sys
from collections.abc import Sequence

from ._cli.arguments import parser
from ._extras import require

_DESIGN = ("matplotlib", "openpyxl", "pandas", "scipy", "threadpoolctl", "tqdm")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        args = parser().parse_args(argv)
        if args.command == "app":
            require("app", *_DESIGN, "nicegui", "tomlkit")
            from ._app import serve

            serve(args.place, args.port, not args.no_browser)
            return 0
        require("design", *_DESIGN)
        if is_whole_process := argv is None and gc.isenabled():
            # Imported modules are never freed, so the garbage collector need not scan them.
            gc.disable()
        from ._cli import commands

        if is_whole_process:
            gc.freeze()
            gc.enable()
        commands.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader, `head` say, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ModuleNotFoundError, ValueError, MemoryError, OSError) as error:
        print(f"fastehvi: error: {str(error) or 'there is not enough memory'}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
