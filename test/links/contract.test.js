import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { traceLink } from "../../dist/devices/index.js";
import { openLink } from "../../dist/host/index.js";
import { linkContract } from "../../dist/simulators/devices/index.js";
import { scratchFolder } from "../support/cli.js";
import { virtualRadio } from "../support/virtual-radio/index.js";
import { ECHO_CHANNELS, EchoDevice, services, tcpServer, udpServer } from "./echo.js";

const over = (channel) => ({ writeTo: channel, hearOn: channel });

function simulated() {
  const link = new EchoDevice().connect();
  return { link, ...ECHO_CHANNELS, drop: () => link.drop() };
}

const FIXTURES = {
  "sim:": simulated,
  "a traced link": () => {
    const fixture = simulated();
    return { ...fixture, link: traceLink(fixture.link, () => {}) };
  },
  "tcp:": async () => {
    const { port, drop } = await tcpServer();
    return { link: await openLink(`tcp:127.0.0.1:${port}`), ...over({ kind: "tcp" }), drop };
  },
  "udp:": async () => ({ link: await openLink(`udp:127.0.0.1:${(await udpServer()).port}`), ...over({ kind: "udp" }) }),
  "net: over TCP": async () => {
    const { port, drop } = await tcpServer();
    return { link: await openLink("net:127.0.0.1"), ...over({ kind: "tcp", port }), drop };
  },
  "net: over UDP": async () => ({
    link: await openLink("net:127.0.0.1"),
    ...over({ kind: "udp", port: (await udpServer()).port }),
  }),
  "udp-listen:": async () => {
    const [link, sender] = [await openLink("udp-listen:127.0.0.1:0"), await udpServer()];
    return {
      link,
      ...over({ kind: "udp" }),
      say: (bytes) => sender.send(bytes, Number(link.identity.split(":").at(-1))),
    };
  },
  // Each check is run against a simulated device, and then against the capture of that.
  "replay:": async (check) => {
    const [fixture, lines, file] = [simulated(), [], join(scratchFolder(), "capture.jsonl")];
    await check.run({ ...fixture, link: traceLink(fixture.link, (event) => lines.push(JSON.stringify(event))) });
    writeFileSync(file, lines.join("\n"));
    return { link: await openLink(`replay:${file}`), ...ECHO_CHANNELS, drop: () => {} };
  },
};

describe.each(Object.entries(FIXTURES))("%s", (_, open) => {
  test.each(linkContract.map((check) => [check.name, check]))("%s", async (_, check) => check.run(await open(check)));
});

test.each(["noble", "abandonware"])("ble: passes the contract on %s, with bleno as the device", async (backEnd) => {
  const radio = await virtualRadio({ backEnd });
  const add = () => radio.add({ device: new EchoDevice(), services: services(), mtu: 185 });
  // Another link keeps the process alive, so that each check reconnects through the same noble.
  const [bystander, device] = [await openLink((await add()).link), await add()];
  for (const { run } of linkContract) {
    await run({ link: await openLink(device.link), ...ECHO_CHANNELS, drop: () => device.drop() });
  }
  await bystander.close();
  expect(await bystander.closed).toBeUndefined();
});

describe("the contract catches a link that", () => {
  const brokenBy = async (change) => {
    const failures = [];
    for (const { run } of linkContract) {
      const fixture = simulated();
      const link = traceLink(fixture.link, () => {});
      await run({ ...fixture, link: { ...link, ...change(link) } }).catch((error) => failures.push(error));
    }
    expect(failures.map(({ code }) => code)).toEqual(failures.map(() => "CONTRACT_BROKEN"));
    return failures.map(({ message }) => message).join("\n");
  };

  test("ignores signals", async () => {
    const write = (link) => ({ write: (channel, bytes) => link.write(channel, bytes, {}) });
    expect(await brokenBy(write)).toMatch(/a write succeeded with an aborted signal/);
  });

  test("has no long write", async () => {
    const write = (link) => ({
      write: (...args) =>
        args[1].length > link.maxWriteBytes ? Promise.reject(new Error("long")) : link.write(...args),
    });
    expect(await brokenBy(write)).toMatch(/a write of 21 bytes was refused/);
  });

  test("never unsubscribes", async () => {
    const subscribe = (link) => ({ subscribe: (...args) => link.subscribe(...args).then(() => async () => {}) });
    expect(await brokenBy(subscribe)).toMatch(/received 01 02, not 01/);
  });

  test("hides why it ended", async () => {
    expect(await brokenBy((link) => ({ closed: link.closed.then(() => {}) }))).toMatch(/gave no Error/);
  });
});
