// Runs MicroPython for node.py. Reads one JSON line of files, then one JSON line of Python at a time.
// Writes lines that start with \x1e (a bridge request), \x04 (done; then any traceback) or a space (printed text).
import { readSync, writeSync } from "node:fs";
import { join, posix } from "node:path";
import { pathToFileURL } from "node:url";
import { setFlagsFromString } from "node:v8";

// By default V8 optimises even functions that run only at boot, which costs more time than it saves.
setFlagsFromString("--wasm-tiering-budget=100000000");

const chunk = Buffer.alloc(1 << 16);
let unread = "";

function readLine() {
  let end;
  while ((end = unread.indexOf("\n")) < 0) {
    const count = readSync(0, chunk);
    if (count === 0) process.exit(0);
    unread += chunk.latin1Slice(0, count);
  }
  const line = unread.slice(0, end);
  unread = unread.slice(end + 1);
  return line;
}

function writeLine(line) {
  const data = Buffer.from(line + "\n");
  for (let written = 0; written < data.length; ) written += writeSync(1, data, written);
}

const [folder, wasm] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(join(folder, "micropython.mjs")));
const python = await loadMicroPython({ url: join(folder, wasm), stdout: (line) => writeLine(" " + line) });
python.registerJsModule("host", { exchange: (request) => (writeLine("\x1e" + request), readLine()) });

for (const [name, source] of Object.entries(JSON.parse(readLine()))) {
  python.FS.mkdirTree(posix.dirname("/" + name));
  python.FS.writeFile("/" + name, source);
}
for (;;) {
  const code = JSON.parse(readLine());
  let traceback = "";
  try {
    python.runPython(code);
  } catch (error) {
    traceback = error.message ?? String(error);
  }
  writeLine("\x04" + JSON.stringify(traceback));
}
