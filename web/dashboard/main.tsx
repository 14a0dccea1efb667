import { render } from "preact";
import { forgetOldSetups } from "./add-source/saved-setup.js";
import { App } from "./app.js";
import { keepFocusOnPage } from "./focus.js";

export * from "./sync/shared.js";

keepFocusOnPage();
forgetOldSetups();
render(<App />, document.getElementById("app") as HTMLElement);
