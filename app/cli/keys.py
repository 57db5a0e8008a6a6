"""`tuplelink keys`."""

from typing import Annotated

import typer

from app.cli.service import open_database

cli = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


@cli.command()
def create(
    workspace: Annotated[
        str, typer.Option(help="A key sees only its workspace's data.")
    ] = "default",
    name: Annotated[str, typer.Option(help="A reminder of who holds it.")] = "",
) -> None:
    """Print a new key. It cannot be shown again."""
    from app.storage import keys

    secret = keys.new_secret()
    with open_database()[1].write() as connection:
        id_ = keys.register(connection, secret, workspace, name)
    typer.echo(f"Key {id_}, for workspace {workspace}:", err=True)
    typer.echo(secret)


@cli.command("list")
def list_keys() -> None:
    """Print each key's id, workspace, date, state and name."""
    from app.storage import keys

    with open_database()[1].read() as connection:
        for key in keys.listing(connection):
            state = "revoked" if key["revoked_at"] else "active"
            typer.echo(
                f"{key['id']}\t{key['workspace']}\t{key['created_at']:%Y-%m-%d}\t{state}\t{key['name']}"
            )


@cli.command()
def revoke(
    id: str,
    older_addresses: Annotated[
        bool,
        typer.Option(
            "--older-addresses",
            help="Also end its workspace's OpenRefine addresses whose key was not recorded.",
        ),
    ] = False,
) -> None:
    """Stop a key from working at once, and the OpenRefine addresses that it made."""
    from app.storage import keys

    with open_database()[1].write() as connection:
        made, older = keys.revoke(connection, id, older=older_addresses)
    typer.echo(
        f"Key {id} is revoked, with the {made} OpenRefine address(es) that it made.", err=True
    )
    if older:
        fate = "have ended too" if older_addresses else "still work; --older-addresses ends them"
        typer.echo(f"Its workspace's {older} older address(es), of no known key, {fate}.", err=True)
