// A device as BlueZ 5.66 shows it. It echoes what is written to fff1 as a notification of fff2.
// A test changes its behaviour by replacing one of the members whose names begin with "on".

import { refusal } from "./daemon.js";

const uuid = (short) => `0000${short}-0000-1000-8000-00805f9b34fb`;
const CHARACTERISTIC = "GattCharacteristic1";

export class SimulatedDevice {
  written = [];
  /** The bus names of the programs that have called StartNotify. BlueZ keeps them after a disconnection. */
  subscribers = new Set();
  /** Another program has called AcquireNotify. BlueZ lets anybody's StopNotify end that. */
  isAcquired = false;
  /** What each advertisement carries. Undefined stops advertising. */
  advertised = { RSSI: -60 };
  onConnect = () => this.connect();
  onDisconnect = () => this.drop();
  onPair = () => {};
  onSubscribe = () => {};
  onRead = () => this.written.at(-1);
  onDescriptorRead = () => {};
  onWrite = (bytes) => this.notify(bytes);

  /** `mtu: null` is a BlueZ that does not tell the MTU. `values` are properties of Device1. */
  constructor(daemon, agents, address, { mtu = 247, ...values } = {}) {
    Object.assign(this, { daemon, mtu, link: `ble:${address.toLowerCase()}` });
    this.path = `/org/bluez/hci0/dev_${address.replaceAll(":", "_")}`;
    const state = { Connected: false, ServicesResolved: false, Paired: false, Bonded: false };
    daemon.add(this.path, "Device1", { Address: address, ...state, ...values }, this.methods(agents));
  }

  get values() {
    return this.daemon.values(this.path, "Device1");
  }

  set(values) {
    this.daemon.change(this.path, "Device1", values);
  }

  /** Like BlueZ, it says that the services are resolved before it has signalled their objects. */
  connect() {
    this.set({ Connected: true });
    this.set({ ServicesResolved: true, UUIDs: [uuid("1800"), uuid("fff0")] });
    if (!this.notifier) this.exportServices();
  }

  drop() {
    this.set({ Connected: false, ServicesResolved: false });
  }

  /** BlueZ sends the signal once for each subscriber. */
  notify(bytes) {
    for (const _ of this.subscribers) this.daemon.change(this.notifier, CHARACTERISTIC, { Value: bytes });
  }

  setSubscriber(name, isSubscribed) {
    this.subscribers[isSubscribed ? "add" : "delete"](name);
    const Notifying = this.subscribers.size > 0;
    if (Notifying === this.daemon.values(this.notifier, CHARACTERISTIC).Notifying) return;
    this.daemon.change(this.notifier, CHARACTERISTIC, { Notifying });
  }

  removeServices() {
    this.subscribers.clear();
    this.daemon.remove(`${this.path}/`);
  }

  exportServices(handle = "0010") {
    const { daemon } = this;
    const service = `${this.path}/service${handle}`;
    const characteristic = (short, Flags) => ({
      UUID: uuid(short),
      Flags,
      Notifying: false,
      ...(this.mtu && { MTU: this.mtu }),
    });
    this.notifier = `${service}/char0023`;
    daemon.add(service, "GattService1", { UUID: uuid("fff0") });
    daemon.add(`${service}/char0021`, CHARACTERISTIC, characteristic("fff1", ["write-without-response", "write"]), {
      WriteValue: async ({ body: [bytes] }) => {
        this.requireConnection();
        await this.onWrite(bytes);
        this.written.push(bytes);
      },
    });
    daemon.add(this.notifier, CHARACTERISTIC, characteristic("fff2", ["read", "notify"]), {
      ReadValue: async (_, reply) => {
        this.requireConnection();
        const value = await this.onRead();
        daemon.change(this.notifier, CHARACTERISTIC, { Value: value });
        reply("ay", [Buffer.from(value)]);
        this.onReadDone?.();
      },
      StartNotify: async ({ sender }) => {
        if (this.isAcquired) throw refusal("NotPermitted", "Notify acquired");
        this.subscribers.add(sender);
        await this.onSubscribe();
        this.setSubscriber(sender, true);
      },
      StopNotify: ({ sender }) => {
        this.isAcquired = false;
        this.setSubscriber(sender, false);
      },
    });
    const ReadValue = async (_, reply) => {
      await this.onDescriptorRead();
      reply("ay", [Buffer.alloc(2)]);
    };
    daemon.add(`${this.notifier}/desc0025`, "GattDescriptor1", { UUID: uuid("2902") }, { ReadValue });
  }

  requireConnection() {
    if (!this.values.Connected) throw refusal("Failed", "Not connected");
  }

  /** Gives the function that calls a method of an agent about this device. */
  asker(agent) {
    return (member, signature = "", ...args) =>
      this.daemon.callAgent(agent, member, `o${signature}`, [this.path, ...args]);
  }

  methods(agents) {
    return {
      Connect: () => this.onConnect(),
      Disconnect: () => this.onDisconnect(),
      CancelPairing: () => {},
      Pair: async ({ sender }) => {
        await this.onPair(this.asker(agents.get(sender)), agents.get(sender).capability);
        this.set({ Paired: true, Bonded: true });
      },
    };
  }
}
