"""A Node-RED flow that does the gateway's Modbus job, as the benchmark's peer.

It uses block reads, block writes and no command delay, and never queues a second cycle behind an
unfinished one. It computes less than the gateway does and keeps no log.
"""

START = """
if (flow.get('pending') > 0 && Date.now() - flow.get('began') < 5000) return null;
const reads = []; let pending = 0;
for (let first = 0; first < AXES; first += 14) {
  const n = Math.min(14, AXES - first);
  pending += Math.ceil(n / 7);
  reads.push({payload: {fc: 3, unitid: 1, address: 8 * first, quantity: 8 * n, first}, first});
}
flow.set('pending', pending); flow.set('began', Date.now());
return [reads];
"""
COMPUTE = """
const input = msg.responseBuffer.buffer, n = input.length / 16, writes = [];
const beat = ((context.get('beat') || 0) + 1) & 0xffff; context.set('beat', beat);
for (let base = 0; base < n; base += 7) {
  const count = Math.min(7, n - base), out = Buffer.alloc(32 * count);
  for (let i = 0; i < count; i++) {
    const at = 16 * (base + i), o = 32 * i;
    const m = input.readFloatBE(at) * 1.05, v = Math.abs(input.readFloatBE(at + 4)) * 1.02;
    const a = 9.80665 * Math.abs(Math.sin(input.readFloatBE(at + 8) * Math.PI / 180));
    const v1 = v + a * 0.07, slowing = 800 / m - a;
    const stop = slowing > 0 ? 1000 * (v * 0.07 + a * 0.00245 + v1 * v1 / 2 / slowing) + 0.2 : 999999;
    const warnings = (input.readFloatBE(at + 12) < 5.5 ? 2 : 0) | (stop > 300 ? 4 : 0);
    out.writeUInt16BE(warnings ? 2 : 1, o); out.writeUInt16BE(beat, o + 2);
    out.writeUInt32BE(warnings, o + 4); out.writeFloatBE(stop, o + 8); out.writeFloatBE(1000 - m * a, o + 12);
  }
  const value = Array.from({length: 16 * count}, (_, r) => out.readUInt16BE(2 * r));
  const address = 20000 + 16 * (msg.first + base);
  writes.push({payload: {value, fc: 16, unitid: 1, address, quantity: value.length}});
}
return [writes];
"""


def flow(port: int, axes: int, poll_ms: int) -> list[dict[str, object]]:
    def node(name: str, kind: str, then: str | None, **settings: object) -> dict[str, object]:
        return {"id": name, "type": kind, "z": "tab", "wires": [[then] if then else []], **settings}

    return [
        {"id": "tab", "type": "tab"},
        {
            "id": "plc",
            "type": "modbus-client",
            "clienttype": "tcp",
            "tcpHost": "127.0.0.1",
            "tcpPort": port,
            "tcpType": "DEFAULT",
            "unit_id": 1,
            "bufferCommands": False,
            "commandDelay": 0,
            "clientTimeout": 1000,
            "reconnectOnTimeout": True,
            "reconnectTimeout": 500,
            "parallelUnitIdsAllowed": True,
        },
        node("tick", "inject", "start", repeat=str(poll_ms / 1000), props=[]),
        node("start", "function", "read", func=START.replace("AXES", str(axes)), outputs=1),
        node("read", "modbus-flex-getter", "compute", server="plc", keepMsgProperties=True),
        node("compute", "function", "write", func=COMPUTE, outputs=1),
        node("write", "modbus-flex-write", "done", server="plc"),
        node("done", "function", None, func="flow.set('pending', flow.get('pending') - 1);", outputs=1),
    ]
