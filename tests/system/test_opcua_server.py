"""Our OPC UA server, with asyncua and node-opcua as its clients."""

import asyncio
import json
import subprocess

import pytest
from asyncua import Client, Server, ua

from gateway.certificates import Pki
from gateway.monitor.readings import MASS, Quality, invalid
from gateway.servers.opcua.nodeset import nodeset
from gateway.users import UserStore
from tests.support import NODE_DIR, SAMPLE_AXIS, free_port, node, running, table, until, write_config


def server(port, security="none", **keys):
    return table("opcua_server", url=f"opc.tcp://127.0.0.1:{port}", security=security, **keys)


async def test_reading_subscribing_and_nothing_else(tmp_path):
    port = free_port()
    async with (
        running(tmp_path, SAMPLE_AXIS + server(port)) as service,
        Client(f"opc.tcp://127.0.0.1:{port}", 20) as hmi,
    ):
        index = await hmi.get_namespace_index("urn:brakewatch")

        def at(path):
            return hmi.get_node(ua.NodeId(f"Axes.z.{path}", index))

        distance = await hmi.nodes.objects.get_child([f"{index}:Axes", f"{index}:z", f"{index}:StopDistance"])
        assert distance == at("StopDistance")
        assert await distance.read_value() == pytest.approx(162.54, abs=0.01)
        assert await distance.read_type_definition() == ua.NodeId(ua.ObjectIds.AnalogItemType)
        assert (await (await distance.get_child("EngineeringUnits")).read_value()).UnitId == 5066068  # millimetre
        assert await at("Inputs.Pressure").read_value() == 6
        for attempt in (
            distance.write_value(1.0),
            hmi.delete_nodes([distance]),
            hmi.nodes.objects.add_folder(index, "x"),
        ):
            with pytest.raises(ua.UaStatusCodeError):
                await attempt
        intruder = Client(f"opc.tcp://admin:anything@127.0.0.1:{port}", 20)
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await intruder.connect()

        statuses = []

        class Handler:
            def datachange_notification(self, node, value, data):
                statuses.append(value)

        await (await hmi.create_subscription(20, Handler())).subscribe_data_change(at("Status"))
        await until(lambda: statuses == [1])
        service.hub.axes["z"].readings[MASS] = invalid(Quality.BAD, "a broken wire")
        await until(lambda: statuses == [1, 0])
        good = {
            path: (await at(path).read_data_value(raise_on_bad_status=False)).StatusCode.is_good()
            for path in ("StopDistance", "Warnings.CannotStop", "Warnings.ReleasePressureLow", "Inputs.Mass")
        }
        assert [path for path in good if good[path]] == ["Warnings.ReleasePressureLow"]

        write_config(tmp_path, SAMPLE_AXIS.replace("300 mm", "100 mm") + server(port))
        await service.reload()
        await until(lambda: statuses[-1] == 2)

        other = Server()
        await other.init()
        await other.import_xml(xmlstring=nodeset(service.hub).decode())
        imported = ua.NodeId("Axes.z.StopDistance.EngineeringUnits", await other.get_namespace_index("urn:brakewatch"))
        assert (await other.get_node(imported).read_value()).DisplayName.Text == "mm"


async def test_security_and_alarms_with_node_opcua(tmp_path):
    port, policies = free_port(), ["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"]
    users, pki = UserStore(tmp_path / "data"), Pki(tmp_path / "data")
    users.put("operator1", "operator", "right-horse")
    users.put("viewer1", "viewer", "right-horse")

    async def attempt(*attempts):
        arguments = [
            node(),
            NODE_DIR / "opcua_client.js",
            f"opc.tcp://127.0.0.1:{port}",
            tmp_path / "hmi",
            json.dumps(attempts),
        ]
        done = await asyncio.to_thread(subprocess.run, arguments, capture_output=True, text=True, timeout=60)
        return [json.loads(line[7:]) for line in done.stdout.splitlines() if line.startswith("RESULT ")]

    secure = {"policy": "Basic256Sha256", "mode": "SignAndEncrypt"}
    text = SAMPLE_AXIS.replace("6 bar", "5 bar").replace("brake =", 'drag_time = "1 h"\nbrake =')
    async with running(tmp_path, text + server(port, policies, mode="Sign")) as service:
        untrusted, plain = await attempt(secure, {})
        assert "BadCertificateUntrusted" in untrusted["error"]
        assert "error" in plain
        pki.trust(*pki.listed("rejected").values())
        *seen, wrong, anonymous, viewer, operator = await attempt(
            secure | {"mode": "Sign"},
            secure | {"policy": "Aes128_Sha256_RsaOaep"},
            secure | {"policy": "Aes256_Sha256_RsaPss"},
            secure | {"user": "operator1", "password": "wrong-horse"},
            secure | {"acknowledge": True},
            secure | {"user": "viewer1", "password": "right-horse", "acknowledge": True},
            secure | {"user": "operator1", "password": "right-horse", "acknowledge": True},
        )
        assert seen == [{"distance": pytest.approx(162.54, abs=0.01), "unit": "mm", "write": "BadNotWritable"}] * 3
        assert "BadUserAccessDenied" in wrong["error"]
        assert [one.get("acknowledged", one) for one in (anonymous, viewer, operator)] == [
            "BadUserAccessDenied"
        ] * 2 + ["operator1"]
        assert service.hub.axes["z"].current().warnings == 2


async def test_a_secure_server_serves_nothing_on_its_discovery_channel(tmp_path):
    port = free_port()
    async with running(tmp_path, SAMPLE_AXIS + server(port, "Basic256Sha256", max_connections=2)):
        _, garbled = await asyncio.open_connection("127.0.0.1", port)
        garbled.write(b"MSGF\xff\xff\xff\x7f" + bytes(1000))
        client = Client(f"opc.tcp://127.0.0.1:{port}", 20)
        await client.connect_sessionless()
        with pytest.raises(ua.uaerrors.BadSecurityPolicyRejected):
            await client.create_session()
        with pytest.raises(ua.uaerrors.BadSessionNotActivated):
            await client.uaclient.protocol.send_request(ua.ReadRequest())
        reader, one_too_many = await asyncio.open_connection("127.0.0.1", port)
        assert await reader.read() == b""
        client.disconnect_socket()
        garbled.close()
        one_too_many.close()
