// An HMI on node-opcua. Arguments: url, folder for its certificates, and a JSON list of attempts.
// It prints one line of JSON for each: what it saw, or the error that refused it.
const opcua = require("node-opcua");
const [url, folder, attempts] = process.argv.slice(2);

async function alarms(session) {
  const subscription = await session.createSubscription2({ requestedPublishingInterval: 50, publishingEnabled: true });
  const fields = ["EventId", "EventType", "ConditionName", "AckedState.Id", "ActiveState.Id", "ClientUserId", "ConditionId"];
  const item = await subscription.monitor(
    { nodeId: "i=2253", attributeId: opcua.AttributeIds.EventNotifier },
    { queueSize: 100, filter: opcua.constructEventFilter(fields) },
    opcua.TimestampsToReturn.Both,
  );
  const events = [];
  item.on("changed", (values) => events.push(Object.fromEntries(values.map((value, at) => [fields[at], value.value]))));
  const seen = async (test) => {
    while (!events.some(test)) await new Promise((resume) => setTimeout(resume, 20));
    return events.find(test);
  };
  await opcua.callConditionRefresh(session, subscription.subscriptionId);
  await seen((event) => event.EventType.value === opcua.ObjectTypeIds.RefreshEndEventType);
  const alarm = await seen((event) => event.ConditionName === "RELEASE_PRESSURE_LOW" && event["ActiveState.Id"]);
  const outcome = await session.acknowledgeCondition(alarm.ConditionId, alarm.EventId, "seen");
  return outcome.isGood() ? (await seen((event) => event["AckedState.Id"])).ClientUserId : outcome.name;
}

async function attempt({ policy = "None", mode = "None", user, password, acknowledge }, manager) {
  const client = opcua.OPCUAClient.create({
    endpointMustExist: false,
    securityPolicy: opcua.SecurityPolicy[policy],
    securityMode: opcua.MessageSecurityMode[mode],
    clientCertificateManager: manager,
    connectionStrategy: { maxRetry: 0 },
  });
  try {
    await client.connect(url);
    const session = await client.createSession(user && { type: opcua.UserTokenType.UserName, userName: user, password });
    const nodeId = `ns=${(await session.readNamespaceArray()).indexOf("urn:brakewatch")};s=Axes.z.StopDistance`;
    const value = async (id) => (await session.read({ nodeId: id, attributeId: opcua.AttributeIds.Value })).value.value;
    const write = await session.write({ nodeId, attributeId: opcua.AttributeIds.Value, value: { value: { dataType: "Float", value: 1 } } });
    const seen = { distance: await value(nodeId), unit: (await value(`${nodeId}.EngineeringUnits`)).displayName.text, write: write.name };
    if (acknowledge) seen.acknowledged = await alarms(session);
    await session.close();
    return seen;
  } catch (error) {
    return { error: error.message };
  } finally {
    await client.disconnect();
  }
}

(async () => {
  const manager = new opcua.OPCUACertificateManager({ rootFolder: folder, automaticallyAcceptUnknownCertificate: true });
  await manager.initialize();
  for (const one of JSON.parse(attempts)) console.log(`RESULT ${JSON.stringify(await attempt(one, manager))}`);
  process.exit(0);
})();
