// The script of the webview pages: Memory Map, Memory and Timeline. It is bundled as dist/webview.js and runs in the
// webview's sandbox, with the DOM but without Node or `vscode`. ../page-panel.ts hosts it, and messages.ts defines what
// the two send each other.
//
// Each `create...Page` function builds its page's fixed elements, and returns the function that renders an update.
import { createMapPage } from "./map";
import { createMemoryPage } from "./memory";
import type { Pages } from "./messages";
import { createTimelinePage } from "./timeline";

const PAGE_FACTORIES = { map: createMapPage, memory: createMemoryPage, timeline: createTimelinePage };

const render = PAGE_FACTORIES[document.body.dataset.page as keyof Pages]();
window.addEventListener("message", ({ data }) => render(data as never));
