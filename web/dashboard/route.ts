// The route is in the URL's fragment, such as #/week/2026-03-14, so that Back and bookmarks work.

import { useEffect, useState } from "preact/hooks";

export interface Route {
  readonly path: readonly string[];
  /** A sign-in link's secret, and the result of Google's consent. Both are used once, and are removed from the URL. */
  readonly link: string | undefined;
  readonly google: string | undefined;
}

export function parseFragment(hash: string): Route {
  const [, link, landing = ""] = /^#sign-in=([^&]*)(?:&to=([a-z/-]*)$)?/.exec(hash) ?? [];
  const [path = "", query] = hash.startsWith("#/") ? hash.slice(2).split("?") : [landing];
  return { path: path.split("/"), link, google: new URLSearchParams(query).get("google") ?? undefined };
}

/** A sign-in link that opens a page, such as "add/iphone", once it has been used. */
export function linkLeadingTo(link: string, path: string): string {
  return path ? `${link}&to=${path}` : link;
}

function takeRoute(): Route {
  const route = parseFragment(location.hash);
  const path = route.path.join("/");
  if (location.hash !== `#/${path}`) history.replaceState(null, "", path ? `#/${path}` : location.pathname);
  return route;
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
