/** The clocks of the machine that runs the agent. A Raspberry Pi has no clock chip, so only the uptime can be trusted. */
export interface HostClock {
  /** Identifies the boot from which `uptimeMs` counts. */
  readonly boot: string;
  /** Never jumps, and keeps counting while the machine sleeps. */
  uptimeMs(): number;
  wallMs(): number;
  /** True if the wall clock is known to keep running while the machine is off. */
  readonly hasChip?: boolean;
  /** Whether the system has set the wall clock since it started. Undefined if the system does not say. */
  isSet?(): boolean | undefined;
}
