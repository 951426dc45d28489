"""A daemon's control socket, for a test that asks too often to start a client each time."""
import json
import socket


def control_path(net, router):
    return f"/run/swerve/{net.space(router)}.sock"


def request(net, router, command, **more):
    """answer() reads the reply."""
    client = socket.socket(socket.AF_UNIX)
    client.settimeout(60)
    client.connect(control_path(net, router))
    client.sendall(json.dumps({"version": 1, "command": command, **more}).encode() + b"\n")
    return client


def answer(client):
    with client, client.makefile() as lines:
        return json.loads(lines.readline())


def ask(net, router, command, **more):
    reply = answer(request(net, router, command, **more))
    assert "error" not in reply, reply
    return reply


def status(net, router, address):
    return ask(net, router, "show", what="routes", address=address)["status"]
