// Eclipse's Sparkplug B codec as a filter: a line of base64 becomes JSON, and a line of JSON becomes base64.
const codec = require("sparkplug-payload").get("spBv1.0");

const plain = (key, value) => (value && value.toNumber ? value.toNumber() : value);
require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  console.log(
    line.startsWith("{")
      ? Buffer.from(codec.encodePayload(JSON.parse(line))).toString("base64")
      : JSON.stringify(codec.decodePayload(Buffer.from(line, "base64")), plain),
  );
});
