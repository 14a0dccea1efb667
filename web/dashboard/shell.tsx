// The signed-in page: its navigation, its notices, and the section that the route selects.

import type { VNode } from "preact";
import { useCallback, useEffect, useLayoutEffect, useState } from "preact/hooks";
import { AddSourcePage } from "./add-source/page.js";
import { Icon } from "./components/icon.js";
import { Footer, Header } from "./components/page.js";
import { Failure, Loading, StaleNotice } from "./components/states.js";
import { type Dashboard, DashboardContext, type Tone, useTemporary } from "./context.js";
import { DestinationsPage } from "./destinations/page.js";
import { focusHeading } from "./focus.js";
import { formatAgo } from "./format.js";
import { useOverview } from "./overview.js";
import type { Route } from "./route.js";
import { SettingsPage } from "./settings/page.js";
import { SourcesPage } from "./sources/page.js";
import { StepsPage } from "./steps/page.js";
import { LazySyncPage } from "./sync/entry.js";

const TOAST_MS = 8000;

const SECTIONS = [
  { name: "steps", title: "Steps", Page: StepsPage },
  { name: "sources", title: "Sources", Page: SourcesPage },
  { name: "destinations", title: "Destinations", Page: DestinationsPage },
  { name: "settings", title: "Settings", Page: SettingsPage },
] as const;

/** Pages with no place in the navigation. They are reached from Sources, which stays marked. */
const UNDER_SOURCES = [
  { name: "add", title: "Add a source", Page: AddSourcePage },
  { name: "sync", title: "Sync", Page: LazySyncPage },
] as const;

interface Props extends Pick<Dashboard, "showSignedOut"> {
  readonly route: Route;
  onLoaded(): void;
}

export function Shell({ route, onLoaded, showSignedOut }: Props): VNode {
  const { overview, error, refresh } = useOverview();
  const [toast, setToast] = useTemporary<{ text: string; tone: Tone; atMs: number }>(TOAST_MS);
  const [dialog, setDialog] = useState<VNode>();
  const showDialog = useCallback((next: VNode | undefined) => {
    if (next) setToast(undefined);
    setDialog(next);
  }, []);
  const announce = useCallback((text: string, tone: Tone = "good") => setToast({ text, tone, atMs: Date.now() }), []);
  const section = [...SECTIONS, ...UNDER_SOURCES].find(({ name }) => name === route.path[0]) ?? SECTIONS[0];
  const marked = SECTIONS.find(({ name }) => name === section.name)?.name ?? "sources";
  const isLoaded = overview !== undefined;

  useEffect(() => {
    if (!isLoaded) return;
    onLoaded();
    document.title = `${section.title} · stepwire`;
    showDialog(undefined);
    scrollTo(0, 0);
    return () => setToast(undefined);
  }, [section, isLoaded]);
  useLayoutEffect(() => {
    if (isLoaded) focusHeading();
  }, [section, isLoaded]);

  const canManage = overview?.account.scopes.includes("manage") ?? false;
  return (
    <>
      <Header simulated={overview?.account.simulated}>
        <nav aria-label="Sections">
          {SECTIONS.map(({ name, title }) => (
            <a
              key={name}
              href={name === "steps" ? "#/" : `#/${name}`}
              aria-current={name === marked ? "page" : undefined}
            >
              <Icon name={name} />
              {title}
            </a>
          ))}
        </nav>
      </Header>
      <main class="page stack">
        {overview ? (
          <DashboardContext.Provider value={{ ...overview, canManage, refresh, announce, showDialog, showSignedOut }}>
            {error && (
              <StaleNotice role="alert">
                <strong>Not up to date.</strong> {error.message} This was loaded {formatAgo(overview.loadedMs)}.
              </StaleNotice>
            )}
            <section.Page route={route} />
            {dialog}
          </DashboardContext.Provider>
        ) : (
          <>
            <h1 class="visually-hidden">{section.title}</h1>
            {error ? (
              <div class="card">
                <Failure error={error} retry={refresh} />
              </div>
            ) : (
              <>
                <div class="page-title">
                  <div class="skeleton title" />
                </div>
                <div class="card">
                  <Loading height={section.name === "steps" ? undefined : "16rem"} />
                </div>
              </>
            )}
          </>
        )}
        <div class="toasts" role="status">
          {toast && (
            <p key={toast.atMs} class={`toast ${toast.tone}`}>
              {toast.text}
            </p>
          )}
        </div>
      </main>
      <Footer />
    </>
  );
}
