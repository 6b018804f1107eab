// Reads one path a line, and answers each with a line: the Khronos validator's errors, as JSON.
const fs = require("node:fs");
const path = require("node:path");
const readline = require("node:readline");
const validator = require("gltf-validator");

async function errorsIn(file) {
  const report = await validator.validateBytes(new Uint8Array(fs.readFileSync(file)), {
    maxIssues: 0,
    externalResourceFunction: async (uri) =>
      new Uint8Array(fs.readFileSync(path.resolve(path.dirname(file), decodeURIComponent(uri)))),
  });
  return report.issues.messages.filter((issue) => issue.severity === 0);
}

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const errors = await errorsIn(JSON.parse(line)).catch((error) => [{ code: "UNREADABLE", message: `${error}` }]);
    console.log(JSON.stringify(errors));
  }
})();
