"""A TCP relay on loopback that can fall silent, as a network does, with every socket left open."""

import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, target: int) -> None:
        self._target, self._listener = target, socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self._sockets: list[socket.socket] = []
        self._dead: set[socket.socket] = set()
        self._silent = False
        threading.Thread(target=self._accept, daemon=True).start()

    def silence(self) -> None:
        """The connections that are open never carry anything again, nor do new ones for now."""
        self._silent = True
        self._dead.update(self._sockets)

    def restore(self) -> None:
        self._silent = False

    def close(self) -> None:
        for connection in (self._listener, *self._sockets):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            connection.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                self._sockets.append(near)
                if not self._silent:
                    far = socket.create_connection(("127.0.0.1", self._target))
                    self._sockets.append(far)
                    for ends in ((near, far), (far, near)):
                        ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source: socket.socket, target: socket.socket) -> None:
        with suppress(OSError):
            while (data := source.recv(2**16)) and source not in self._dead:
                target.sendall(data)
            if source not in self._dead:
                target.shutdown(socket.SHUT_RDWR)
