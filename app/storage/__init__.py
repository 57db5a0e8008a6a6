"""What the service keeps, in Postgres or SQLite. Functions take the connection to work in."""
