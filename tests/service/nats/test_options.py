"""Addresses, credentials and TLS, against servers that ask for them."""

import asyncio
import base64
import contextlib
import json
import os

import nkeys
import pytest
import trustme

from livesampen_service.config import Config
from livesampen_service.errors import StartupError
from livesampen_service.store import create_store
from livesampen_service.store.nats.connection import Connection
from livesampen_service.store.nats.options import client_options
from tests.nats_servers import NatsServer, free_port
from tests.service.store_suite import eventually


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"url": "nats://"}, "nats://HOST"),
        ({"url": "nats://me:hush@127.0.0.1:port"}, "nats://HOST"),
        ({"url": "nats://127.0.0.1,http://127.0.0.1"}, "nats://HOST"),
        ({"nats_user": "me"}, "go together"),
        ({"nats_key_file": __file__}, "needs LIVESAMPEN_NATS_CERT_FILE"),
        ({"nats_ca_file": "absent.pem"}, "CA_FILE absent.pem"),
        ({"nats_cert_file": __file__}, "CERT_FILE"),
        ({"nats_credentials_file": "absent.creds"}, "absent.creds"),
        ({"nats_credentials_file": os.devnull}, "not a .creds file"),
    ],
)
async def test_bad_settings_are_refused_by_name(join, settings, cause):
    with pytest.raises(StartupError, match=cause) as refusal:
        await join("one", **settings)
    assert "hush" not in str(refusal.value)


async def test_any_of_the_servers_will_do(join, nats, monkeypatch):
    monkeypatch.setattr("livesampen_service.store.nats.store.START_SECONDS", 0)
    nobody = f"127.0.0.1:{free_port()}"
    await join("one", f"nats://{nobody}, {nats.url.removeprefix('nats://')}")
    with pytest.raises(StartupError, match=f"cannot connect to NATS at nats://{nobody}: .*111"):
        await join("two", f"nats://{nobody}")


async def test_a_password_comes_from_the_settings_or_the_url(join, caplog):
    caplog.set_level("INFO")
    with NatsServer(authorization={"user": "me", "password": "hush@1"}) as nats:
        await join("one", nats.url, nats_user="me", nats_password="hush@1")
        await join("two", nats.url.replace("//", "//me:hush%401@"))
        with pytest.raises(StartupError, match="Authorization Violation") as refusal:
            await join("three", nats.url.replace("//", "//me:hush@"))
    assert "hush" not in caplog.text + str(refusal.value)


async def test_a_token_comes_from_the_settings_or_the_url(join):
    with NatsServer(authorization={"token": "hush"}) as nats:
        await join("one", nats.url, nats_token="hush")
        await join("two", nats.url.replace("//", "//hush@"))
        with pytest.raises(StartupError, match="Authorization Violation"):
            await join("three", nats.url)


def certify(folder, name, authority=None):
    ca, cert, key = (str(folder / f"{name}-{kind}.pem") for kind in ("ca", "cert", "key"))
    authority = authority or trustme.CA()
    certificate = authority.issue_cert(name)
    authority.cert_pem.write_to_path(ca)
    certificate.cert_chain_pems[0].write_to_path(cert)
    certificate.private_key_pem.write_to_path(key)
    return ca, cert, key


async def test_tls_checks_both_ends(join, tmp_path, monkeypatch):
    monkeypatch.setattr("livesampen_service.store.nats.store.START_SECONDS", 0)
    ca, cert, key = certify(tmp_path, "127.0.0.1")
    tls = {"cert_file": cert, "key_file": key, "ca_file": ca, "verify": True}
    with NatsServer(tls=tls) as nats:
        url = nats.url.replace("nats:", "tls:")
        store = await join("one", url, nats_ca_file=ca, nats_cert_file=cert, nats_key_file=key)
        await store.check()
        with pytest.raises(StartupError, match="certificate verify failed"):
            await join("two", url, nats_cert_file=cert, nats_key_file=key)
        with pytest.raises(StartupError, match="cannot connect"):
            await join("three", url, nats_ca_file=ca)


async def test_a_server_without_tls_is_refused_when_tls_is_asked_for(join, nats, monkeypatch):
    monkeypatch.setattr("livesampen_service.store.nats.store.START_SECONDS", 0)
    with pytest.raises(StartupError, match="secure connection"):
        await join("one", nats.url.replace("nats:", "tls:"))


@pytest.mark.parametrize("scheme", ["tls", "nats"])
async def test_tls_is_used_where_the_server_would_do_without(join, tmp_path, scheme):
    async def relay(reader, writer):
        async def copy(source, target):
            while data := await source.read(2**16):
                overheard.extend(data)
                target.write(data)

        upstream = await asyncio.open_connection("127.0.0.1", nats.port)
        await asyncio.gather(copy(reader, upstream[1]), copy(upstream[0], writer))

    ca, cert, key = certify(tmp_path, "127.0.0.1")
    overheard, sign_in = bytearray(), {"user": "me", "password": "hush-hush"}
    tls = {"cert_file": cert, "key_file": key}
    with NatsServer(tls=tls, allow_non_tls=True, authorization=sign_in) as nats:
        listener = await asyncio.start_server(relay, "127.0.0.1", port := free_port())
        await join("one", f"{scheme}://me:hush-hush@127.0.0.1:{port}", nats_ca_file=ca)
        listener.close()
    assert b"tls_available" in overheard
    assert b"hush-hush" not in overheard


def test_a_client_library_that_would_do_without_is_refused(monkeypatch):
    monkeypatch.setattr("importlib.metadata.version", lambda name: "2.9.0")
    with pytest.raises(StartupError, match=r"nats-py 2\.9\.0 may sign in without TLS"):
        create_store(Config(store="tls://127.0.0.1"))


@pytest.mark.parametrize("others", ["localhost", "127.0.0.1", "elsewhere.test"])
async def test_a_node_moves_to_servers_that_it_knows_only_by_address(tmp_path, others, caplog):
    """Each time, so the name must outlast a move. A certificate for neither is explained."""
    authority, routes = trustme.CA(), [f"127.0.0.1:{free_port()}" for _ in range(3)]
    cluster = {"name": "test", "routes": [f"nats://{route}" for route in routes]}
    with contextlib.ExitStack() as running:
        servers = {}
        for route, name in zip(routes, ["localhost", others, others], strict=True):
            ca, cert, key = certify(tmp_path, name, authority)
            tls = {"cert_file": cert, "key_file": key}
            server = NatsServer(tls=tls, cluster=cluster | {"listen": route}, jetstream=False)
            servers[server.port] = running.enter_context(server)
        config = Config(store=f"tls://localhost:{next(iter(servers))}", nats_ca_file=ca)
        connection = Connection(*client_options(config))
        assert await connection.connect("node")
        connection.spawn(connection.stay_connected(lambda: None, lambda: asyncio.sleep(0)))
        await eventually(lambda: len(connection._client.discovered_servers) >= 2, patience=5)
        for _ in range(2):
            client = connection._client
            servers[client.connected_url.port].kill()
            if others == "elsewhere.test":
                await eventually(lambda: caplog.text.count("certificate is not valid for") == 2)
                break
            await eventually(lambda old=client: connection._client is not old, patience=10)
        await connection.close()


def key_pair(kind):
    return nkeys.from_seed(nkeys.encode_seed(os.urandom(32), kind))


def jwt(issuer, subject, **claims):
    def encode(part):
        return base64.urlsafe_b64encode(part).rstrip(b"=")

    body = {"iss": issuer.public_key.decode(), "sub": subject.public_key.decode(), "iat": 1}
    parts = {"typ": "JWT", "alg": "ed25519-nkey"}, body | {"nats": {"version": 2, **claims}}
    signed = b".".join(encode(json.dumps(part).encode()) for part in parts)
    return (signed + b"." + encode(issuer.sign(signed))).decode()


async def test_a_credentials_file_signs_in(join, tmp_path):
    operator, user = key_pair(nkeys.PREFIX_BYTE_OPERATOR), key_pair(nkeys.PREFIX_BYTE_USER)
    account, system = key_pair(nkeys.PREFIX_BYTE_ACCOUNT), key_pair(nkeys.PREFIX_BYTE_ACCOUNT)
    unlimited = dict.fromkeys(["subs", "data", "payload"], -1)
    limits = unlimited | dict.fromkeys(["conn", "disk_storage", "streams"], -1)
    accounts = {
        account.public_key.decode(): jwt(operator, account, type="account", limits=limits),
        system.public_key.decode(): jwt(operator, system, type="account"),
    }
    credentials = tmp_path / "user.creds"
    credentials.write_text(
        f"-----BEGIN NATS USER JWT-----\n{jwt(account, user, type='user', **unlimited)}\n"
        f"-----BEGIN USER NKEY SEED-----\n{user.seed.decode()}\n------END USER NKEY SEED------\n"
    )
    with NatsServer(
        operator=jwt(operator, operator, type="operator"),
        system_account=system.public_key.decode(),
        resolver="MEMORY",
        resolver_preload=accounts,
    ) as nats:
        await (await join("one", nats.url, nats_credentials_file=credentials)).check()
        with pytest.raises(StartupError, match="Authorization Violation"):
            await join("two", nats.url)
