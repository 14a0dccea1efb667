// The route is in the URL's fragment, such as #/week/2026-03-14, so that Back and bookmarks work.

import { useEffect, useState } from "preact/hooks";

export interface Route {
  readonly path: readonly string[];
  /** A sign-in link's secret, and the result of Google's consent. Both are used once, and are removed from the URL. */
  readonly link: string | undefined;
  readonly google: string | undefined;
}

function takeRoute(): Route {
  const [, link] = /^#sign-in=(.*)$/.exec(location.hash) ?? [];
  const [path = "", query] = location.hash.startsWith("#/") ? location.hash.slice(2).split("?") : [];
  if (location.hash !== `#/${path}`) history.replaceState(null, "", path ? `#/${path}` : location.pathname);
  return { path: path.split("/"), link, google: new URLSearchParams(query).get("google") ?? undefined };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(takeRoute);
  useEffect(() => {
    const follow = (): void => setRoute(takeRoute());
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return route;
}
