// Turns a route and its input into an HTTP request. This file imports nothing, so that the dashboard
// can use it without bundling the schemas.

/** Splits a route such as "DELETE /v1/tokens/{id}". */
export function parseRoute(route: string): { method: string; path: string; hasBody: boolean } {
  const [method = "", path = ""] = route.split(" ");
  return { method, path, hasBody: method === "POST" || method === "PATCH" };
}

/** The input's `id` goes into the path. Its other keys go into the JSON body or, if there is no body, into the query. */
export function requestFor(route: string, input: object): { method: string; target: string; body: string | null } {
  const { method, path, hasBody } = parseRoute(route);
  const { id, ...rest } = input as Record<string, unknown>;
  const target = path.replace("{id}", encodeURIComponent(String(id)));
  if (hasBody) return { method, target, body: JSON.stringify(rest) };
  const query = new URLSearchParams();
  for (const [key, value] of Object.entries(rest)) if (value !== undefined) query.set(key, String(value));
  return { method, target: String(query) === "" ? target : `${target}?${query}`, body: null };
}
