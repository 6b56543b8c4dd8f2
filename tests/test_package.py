"""What pip would install. scripts/check-packages goes on to install and run it."""

import shutil
import subprocess
import sys
import zipfile

from tests.support import ROOT, chainpath


def test_a_wheel_built_from_the_sdist_holds_the_whole_package_and_nothing_else(tmp_path):
    shutil.copytree(ROOT, tmp_path / "tree", ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info"))
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, tmp_path / "tree"]
    done = subprocess.run(build, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    [wheel] = tmp_path.glob("*.whl")
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    files = (path for path in (tmp_path / "tree/chainpath").rglob("*") if path.is_file())
    assert packed == {str(path.relative_to(tmp_path / "tree")) for path in files}


def test_help_and_the_clients_import_nothing_heavy():
    for words in (["--help"], ["list", "--help"], ["exec", "--help"]):
        imported = chainpath(*words, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
        names = {line.rpartition("|")[2].strip() for line in imported.splitlines()}
        assert "typer" in names
        assert not names & {"numpy", "numba", "networkx", "eventlet", "mininet", "matplotlib", "yaml"}


def test_what_the_machine_lacks_is_one_line():
    def demo_with(pretence):
        program = f"import os, sys; {pretence}; sys.argv[1:] = ['demo']; from chainpath.cli.main import main; main()"
        done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
        assert done.returncode == 1
        return done.stderr

    assert (
        demo_with("os.geteuid = lambda: 1000")
        == "error: emulation needs root on Linux: run the command again with sudo\n"
    )
    no_iperf = "import shutil; shutil.which = lambda name, **_: name != 'iperf'; os.geteuid = lambda: 0"
    assert demo_with(no_iperf) == "error: system packages are missing: run `sudo apt-get install iperf`\n"
