"""A throwaway MariaDB on loopback, from the machine's own build."""

import getpass
import shutil
import subprocess
import uuid

import pymysql

from benchmarks.servers import free_port, listening, until

SERVER = shutil.which("mariadbd") or shutil.which("mariadbd", path="/usr/sbin")


class MariaDB:
    def __init__(self, folder):
        self.port = free_port()
        common = ["--no-defaults", f"--datadir={folder}/data", f"--user={getpass.getuser()}"]
        common += ["--innodb-log-file-size=8M", "--innodb-flush-log-at-trx-commit=0"]
        install = ["mariadb-install-db", *common, "--auth-root-authentication-method=normal"]
        subprocess.run(install, check=True, capture_output=True)
        place = ["--bind-address=127.0.0.1", f"--port={self.port}", f"--socket={folder}/socket"]
        self.process = subprocess.Popen([SERVER, *common, *place], stderr=subprocess.DEVNULL)
        until(lambda: listening(self.port))

    def new_database(self):
        """In Latin-1, which older servers give a database unless they are told otherwise."""
        name = f"db_{uuid.uuid4().hex}"
        with pymysql.connect(host="127.0.0.1", port=self.port, user="root") as connection:
            connection.query(f"CREATE DATABASE {name} CHARACTER SET latin1")
        return f"mysql+pymysql://root@127.0.0.1:{self.port}/{name}"

    def close(self):
        self.process.kill()
        self.process.wait()
