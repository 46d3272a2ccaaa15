// A running service of a test's own, on loopback.

import { execFileSync, spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";

export const root = resolve(import.meta.dirname, "../..");
const program = process.env.CESSION ?? resolve(root, process.env.CARGO_TARGET_DIR ?? "target", "debug/cession");

export async function startService({ hasKey = false } = {}) {
  const cwd = mkdtempSync(join(tmpdir(), "cession-"));
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("CESSION_")));
  const key =
    hasKey && execFileSync(program, ["keys", "create", "broker"], { cwd, env, stdio: "pipe" }).toString().trim();
  const service = spawn(program, ["--bind", "127.0.0.1:0"], { cwd, env, stdio: ["ignore", "ignore", "pipe"] });
  const ended = new Promise((resolve) => service.on("exit", resolve));
  const url = await new Promise((resolve, reject) => {
    createInterface(service.stderr).on("line", (line) => {
      const address = /listening on (http:[^"\s]+)/.exec(line);
      if (address) resolve(address[1]);
    });
    service.on("error", reject).on("exit", () => reject(new Error("The service did not start.")));
  });
  const stop = async () => {
    service.kill();
    await ended;
    rmSync(cwd, { recursive: true });
  };
  return { url, key, stop };
}
