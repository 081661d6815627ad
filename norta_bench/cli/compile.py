"""`compile`: every kernel now, so that no later call waits."""

import click

from .._util.progress import say


@click.command("compile", short_help="Compile every kernel now, for an image or a cluster.")
def compile_() -> None:
    """Compile every kernel into the cache, so that no later call waits for one. It takes a minute or two.

    The cache lies beside the package, or in the folder that NUMBA_CACHE_DIR names. It serves the same versions of this
    package, Python and numba, on the same kind of processor.
    """
    from ..bench.compiling import compile_all
    from ..kernels.jit import cache_folder

    folder = cache_folder()
    if folder is None:
        raise ValueError(
            "there is no folder for the cache that can be written to; name one in NUMBA_CACHE_DIR"
        )
    compile_all(lambda part: say(f"Compiling {part}."))
    say(f"All kernels are in {folder}.")
