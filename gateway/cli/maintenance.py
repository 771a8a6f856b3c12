from typing import Literal

from gateway.cli.common import DataDir, new_app
from gateway.cli.login import Comment, Operator, act

app = new_app()


@app.command()
def maintenance(
    place: DataDir, axis: str, work: Literal["service", "test", "new-guide"], user: Operator, comment: Comment = ""
) -> None:
    """Tell a running gateway of a brake service, a brake test or a new guide. Their counters start again."""
    act(place, work, axis, user, comment)
