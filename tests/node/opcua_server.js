// A controller on node-opcua. Arguments: port, folder for its certificates. It prints each write as JSON.
const opcua = require("node-opcua");
const [port, folder] = process.argv.slice(2);

(async () => {
  const manager = (name) => new opcua.OPCUACertificateManager({ rootFolder: `${folder}/${name}`, automaticallyAcceptUnknownCertificate: true });
  const server = new opcua.OPCUAServer({
    port: Number(port),
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverCertificateManager: manager("server"),
    userCertificateManager: manager("users"),
    userManager: { isValidUser: (name, password) => name === "gateway" && password === "right-horse" },
  });
  await server.initialize();
  const space = server.engine.addressSpace.registerNamespace("urn:plc");
  const add = (name, dataType, value) => {
    const node = space.addVariable({ organizedBy: server.engine.addressSpace.rootFolder.objects, nodeId: `s=${name}`, browseName: name, dataType });
    node.setValueFromSource({ dataType, value });
    node.on("value_changed", (written) => console.log(JSON.stringify({ [name]: written.value.value })));
  };
  Object.entries({ mass: 45.4, speed: 0.5, orientation: 90, pressure: 6, stop_distance: 0 }).forEach(([name, value]) => add(name, "Float", value));
  ["status", "heartbeat"].forEach((name) => add(name, "Int16", 0));
  add("release_pressure_low", "Boolean", true);
  await server.start();
  console.log("listening");
})();
