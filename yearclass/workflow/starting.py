"""New projects: a copy of an example, or a blank one."""

from importlib.resources import as_file, files
from pathlib import Path

from yearclass.errors import SettingsError, did_you_mean
from yearclass.workflow.validation import SETTINGS_FILE

_DATA = files("yearclass") / "data"


def copy_example(name: str, directory: Path) -> None:
    """Copying again over an untouched copy is harmless; a changed file is never overwritten."""
    names = [entry.name for entry in _DATA.iterdir() if (entry / SETTINGS_FILE).is_file()]
    if name not in names:
        raise SettingsError(f"There is no example '{name}'. {did_you_mean(name, names)}")
    contents = _example_files(name)
    for path, content in contents.items():
        target = directory / path
        if target.exists() and target.read_bytes() != content:
            raise SettingsError(
                f"{target} exists, and differs from the example's. Name another folder, or "
                f'run this one as it is: yearclass run -C "{directory}"'
            )
    for path, content in contents.items():
        (directory / path).parent.mkdir(parents=True, exist_ok=True)
        (directory / path).write_bytes(content)


def _example_files(name: str) -> dict[str, bytes]:
    """The simulated records are made on demand, which keeps megabytes out of the wheel."""
    with as_file(_DATA / name) as source:
        paths = filter(Path.is_file, source.rglob("*"))
        contents = {path.relative_to(source).as_posix(): path.read_bytes() for path in paths}
    if name == "simulated":
        from yearclass.simulation.example import example_files

        contents |= example_files()
    return contents


def init(directory: Path) -> None:
    """A commented `yearclass.toml`, and in `templates` a few invented rows of each kind."""
    if (directory / SETTINGS_FILE).exists():
        raise SettingsError(f"{directory} is already a project. Name a new folder.")
    for folder in ("data", "templates"):
        (directory / folder).mkdir(parents=True, exist_ok=True)
    for template in (_DATA / "templates").iterdir():
        if not (target := directory / "templates" / template.name).exists():
            target.write_bytes(template.read_bytes())
    (directory / SETTINGS_FILE).write_bytes((_DATA / "blank.toml").read_bytes())
