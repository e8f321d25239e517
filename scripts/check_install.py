"""Install the plugin as a user would, outside the checkout, and try it in napari.

    xvfb-run -a .venv/bin/python scripts/check_install.py          # from a wheel, built from the source archive
    xvfb-run -a .venv/bin/python scripts/check_install.py --git    # from this repository's git URL

Only the declared dependencies and the qt extra are installed, so one that is not declared shows.
"""

import argparse
import pkgutil
import subprocess
import sys
import tempfile
from importlib import resources
from pathlib import Path

from bootstrap import LOCK, ROOT, program

PLUGIN = "napari-deblur"


def install_and_try(from_git: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def run(*command: str | Path) -> None:
            subprocess.run(command, cwd=folder, check=True)

        if from_git:
            # An older pip refuses a URL that has no host.
            requirement = f"{PLUGIN}[qt] @ git+{ROOT.as_uri().replace('file:///', 'file://localhost/')}"
        else:
            run(sys.executable, "-m", "build", "--quiet", "--no-isolation", "--outdir", folder, ROOT)
            requirement = f"{next(folder.glob('*.whl'))}[qt]"
        venv = folder / "venv"
        run(sys.executable, "-m", "venv", venv)
        python = program(venv, "python")
        run(python, "-m", "pip", "install", "--quiet", "--no-compile", "--constraint", LOCK, requirement)
        run(python, Path(__file__).resolve(), "--installed")
        run(program(venv, PLUGIN), "run", "sample.png", "-o", "sample.jpg")
    print("The installed plugin works.")


def try_installed() -> None:
    """Run by the new environment's Python."""
    import napari
    import npe2
    import numpy as np

    import napari_deblur

    assert Path(napari_deblur.__file__).is_relative_to(sys.prefix), "the checkout was imported"
    assert resources.files(napari_deblur).joinpath("py.typed").is_file(), "py.typed is missing"
    viewer = napari.Viewer(show=False)
    offers = npe2.PluginManager.instance().get_manifest(PLUGIN).contributions
    assert offers.widgets, "napari lists no panel"
    for command in offers.commands:
        assert callable(pkgutil.resolve_name(command.python_name)), command.id
    for widget in offers.widgets:
        viewer.window.add_plugin_dock_widget(PLUGIN, widget.display_name)
    photo = viewer.open_sample(PLUGIN, offers.sample_data[0].key)[0].data
    viewer.close()
    result = napari_deblur.deblur(photo, "auto")
    before, after = (
        np.diff(image.astype(float), axis=0)[~result.foreground[1:]].std() for image in (photo, result.image)
    )
    assert after > 1.2 * before, f"the background's contrast only went from {before:.2f} to {after:.2f}"
    napari_deblur.write_photo("sample.png", photo)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--git", action="store_true", help="install the last commit from its git URL")
    parser.add_argument("--installed", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.installed:
        try_installed()
    else:
        install_and_try(options.git)
