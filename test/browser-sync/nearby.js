// Runs in the browser: one simulated device behind the stand-in for `navigator.bluetooth`. Like the real chooser, it
// offers the device only if a filter fits, and hides the services that the page has not named.

import "../links/web-page.js";

globalThis.putNearby = ({ name, model, options, services }) => {
  const simulated = new testing[model](options);
  const probe = simulated.connect();
  const all = services ?? probe.services;
  probe.close();
  const allowed = [];
  const device = Object.assign(standIn(simulated, allowed), { name });
  globalThis.nearby = { simulated, device, choosers: 0 };
  navigator.bluetooth.requestDevice = async ({ filters, optionalServices }) => {
    nearby.choosers++;
    if (filters?.every(({ namePrefix }) => !name.startsWith(namePrefix))) {
      throw new DOMException("User cancelled the requestDevice() chooser.", "NotFoundError");
    }
    allowed.splice(0, allowed.length, ...all.filter(({ uuid }) => optionalServices.includes(uuid)));
    return device;
  };
};
