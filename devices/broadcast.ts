import { StepwireError } from "../common/index.js";
import type { CommandCodec, Values } from "../language/index.js";
import { type Arrival, deviceError, echoes, FRAMES_PER_REPLY_MAX, type ReceivedFrame } from "../language/index.js";

/** Collects the answers to a broadcast until silence. Each comes from another device, so a bad one is only reported. */
export class BroadcastCollector {
  readonly frames: ReceivedFrame[] = [];
  ended = false;

  constructor(
    private readonly codec: CommandCodec,
    private readonly sent: Readonly<Values> | undefined,
    private readonly report: (problem: StepwireError) => void,
  ) {}

  take(arrival: Arrival): boolean {
    const { codec } = this;
    try {
      const decoded = codec.replyDecoder().decode(arrival.bytes);
      if (decoded === undefined || !echoes(codec.response, decoded.values, this.sent)) return false;
      const layout = codec.layout(decoded.frame);
      if (layout.error) throw deviceError(layout, decoded.values);
      this.ended = this.frames.push({ ...decoded, ...arrival }) >= FRAMES_PER_REPLY_MAX;
    } catch (error) {
      if (!(error instanceof StepwireError)) throw error;
      this.report(error);
    }
    return true;
  }

  noteDamage(): void {}

  noteSilence(): void {
    this.ended = true;
  }

  finish(): ReceivedFrame[] {
    if (this.frames.length > 0 || this.codec.response.endsOnSilence) return this.frames;
    const command = this.codec.command.name;
    const message = `${command}: no device answered the broadcast. Check the address, and that the devices are on.`;
    throw new StepwireError("TIMEOUT", message, { command });
  }
}
