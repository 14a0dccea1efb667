// The page's one connection. A Bluetooth link stays open during edits. Each version of the file gets a new Device.

import { useEffect, useState } from "preact/hooks";
import { Device, traceLink } from "../../../devices/index.js";
import { describeEvent } from "../../../devices/internal.js";
import type { Protocol } from "../../../language/index.js";
import { requestLink, type WebLink } from "../../bluetooth/link.js";
import { messageOf } from "../failures.js";
import { simulatedLink } from "./simulated.js";

const TRAFFIC_LINES_MAX = 200;

export interface Connection {
  readonly device: Device | undefined;
  /** The device's name, to show. */
  readonly name: string | undefined;
  readonly isConnecting: boolean;
  readonly failure: string | undefined;
  /** The latest lines of the trace. The array changes in place, so that a fast stream causes no renders. */
  readonly traffic: readonly string[];
  connectBluetooth(): void;
  connectSimulated(): void;
  disconnect(): void;
}

export function useDevice(protocol: Protocol): Connection {
  const [source, setSource] = useState<WebLink | "simulated" | "choosing">();
  const [device, setDevice] = useState<Device>();
  const [failure, setFailure] = useState<string>();
  const [traffic] = useState<string[]>([]);
  const note = (line: string): void => {
    traffic.push(line);
    traffic.splice(0, traffic.length - TRAFFIC_LINES_MAX);
  };

  useEffect(() => {
    if (source === undefined || source === "choosing") return undefined;
    const link = source === "simulated" ? simulatedLink(protocol) : source;
    const traced = traceLink(link, (event) => note(describeEvent(event)));
    const opened = new Device(protocol, traced, { onProblem: ({ message }) => note(message) });
    setDevice(opened);
    return () => {
      setDevice(undefined);
      opened.close().then(() => (link === source ? undefined : link.close()));
    };
  }, [source, protocol]);

  const begin = (next: typeof source): void => {
    setFailure(undefined);
    traffic.length = 0;
    setSource(next);
  };
  const fail = (error: unknown): void => {
    setSource(undefined);
    setFailure(messageOf(error));
  };
  const connectBluetooth = (): void => {
    begin("choosing");
    requestLink({ protocol }).then((link) => {
      setSource(link);
      link.closed.then((reason) => reason && fail(reason));
    }, fail);
  };
  const disconnect = async (): Promise<void> => {
    // Close the Device before its link, so that it can still send the listeners' stop commands.
    await device?.close();
    setSource(undefined);
    if (typeof source === "object") await source.close();
  };
  return {
    ...{ device, failure, traffic, connectBluetooth, disconnect },
    name: typeof source === "object" ? (source.name ?? "Connected") : `Simulated ${protocol.name ?? "device"}`,
    isConnecting: source === "choosing",
    connectSimulated: () => begin("simulated"),
  };
}
