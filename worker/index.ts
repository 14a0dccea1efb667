// What is deployed: the routes, and one Durable Object for each account. All that is Cloudflare's is here.

import { DurableObject } from "cloudflare:workers";
import { Account, type AccountApi } from "./account.js";
import { type Config, readConfig, type Variables } from "./config.js";
import type { Platform, SqlValue } from "./platform.js";
import { Problem, type ProblemStatus } from "./problem.js";
import { routes } from "./routes.js";

interface Env extends Variables {
  readonly ACCOUNTS: DurableObjectNamespace<AccountObject>;
}

/** An error loses its class on the way out of an object, so a Problem travels as a value. */
type Outcome =
  { readonly value: unknown } | { readonly problem: { status: ProblemStatus; code: string; detail: string } };

const configs = new WeakMap<Env, Config>();

function configOf(env: Env): Config {
  const config = configs.get(env) ?? readConfig(env);
  configs.set(env, config);
  return config;
}

function platformOf({ storage }: DurableObjectState): Platform {
  return {
    sql: {
      run: <Row>(query: string, ...parameters: SqlValue[]) => storage.sql.exec(query, ...parameters).toArray() as Row[],
      transaction: (work) => storage.transactionSync(work),
    },
    fetch: (url, init) => fetch(url, init),
    now: () => Date.now(),
    setAlarm: (atMs) => storage.setAlarm(atMs),
  };
}

export class AccountObject extends DurableObject<Env> {
  readonly #account = new Account(platformOf(this.ctx), configOf(this.env));

  async call(method: keyof AccountApi, args: unknown[]): Promise<Outcome> {
    try {
      return { value: await Reflect.apply(this.#account[method], this.#account, args) };
    } catch (error) {
      if (error instanceof Problem) {
        return { problem: { status: error.status, code: error.code, detail: error.message } };
      }
      throw error;
    }
  }

  override alarm(): Promise<void> {
    return this.#account.alarm();
  }
}

function accountOf({ ACCOUNTS }: Env, userId: string): AccountApi {
  const forward = async (method: keyof AccountApi, args: unknown[]): Promise<unknown> => {
    const outcome = (await ACCOUNTS.getByName(userId).call(method, args)) as Outcome;
    if ("problem" in outcome) throw new Problem(outcome.problem.status, outcome.problem.code, outcome.problem.detail);
    return outcome.value;
  };
  return new Proxy({} as AccountApi, {
    get:
      (_, method: keyof AccountApi) =>
      (...args: unknown[]) =>
        forward(method, args),
  });
}

export default {
  fetch: (request, env) =>
    routes.fetch(request, { config: () => configOf(env), account: (userId: string) => accountOf(env, userId) }),
} satisfies ExportedHandler<Env>;
