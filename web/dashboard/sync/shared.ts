// The page #/sync is a bundle of its own, which takes these from the dashboard's bundle. So both have one Preact and
// one context, and the first load stays one file. scripts/build-web.js fails if the page imports anything else of the
// dashboard.

export { useEffect, useRef, useState } from "preact/hooks";
export { Fragment, jsx, jsxs } from "preact/jsx-runtime";
export { call } from "../api.js";
export { DialogButton } from "../components/action.js";
export { FormDialog } from "../components/dialog.js";
export { Field, Select } from "../components/form.js";
export { Card, ExternalLink, ListItem, Name, PageTitle } from "../components/page.js";
export { ReadOnlyNotice } from "../components/states.js";
export { useDashboard } from "../context.js";
export { counted, formatAgo } from "../format.js";
