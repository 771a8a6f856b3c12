from gateway.cli.common import ConfigPath, fail, new_app
from gateway.config import load_config
from gateway.live.control import NotRunningError, ask

app = new_app()


@app.command()
def reload(path: ConfigPath) -> None:
    """Make the gateway that runs on this configuration read it again. A bad file changes nothing."""
    try:
        outcome = ask(load_config(path).gateway.data_dir, "reload", patience=120)
    except NotRunningError as error:
        fail(error)
    verdict = "Reloaded" if outcome["changed"] else "Nothing has changed in"
    print(f"{verdict} {outcome['path']}. Axes: {outcome['axes']}. Devices: {outcome['devices']}.")
