/** Lets the installed app open without a network. It keeps the app's own files and nothing else. */

const CACHE = "respinos-app";
// A list of what may be kept, so that a new API route can never be cached by oversight.
const APP_FILE = /^(|index\.html|manifest\.webmanifest|(app|styles|vendor|icons)\/[\w./-]+)$/;
const ROOT = new URL("./", self.location.href).href;

/**
 * @typedef {Event & { request: Request, respondWith(answer: Promise<Response>): void }} FetchEvent
 */

self.addEventListener("fetch", (any) => {
  const event = /** @type {FetchEvent} */ (any);
  const url = event.request.url.replace(/#.*/, "");
  if (
    event.request.method === "GET" &&
    url.startsWith(ROOT) &&
    APP_FILE.test(url.slice(ROOT.length))
  ) {
    event.respondWith(networkFirst(event.request, url));
  }
});

/**
 * The network comes first so that an upgraded server never runs an old app. The key has no
 * fragment, which may hold a patient's id or an invitation.
 * @param {Request} request
 * @param {string} key
 */
async function networkFirst(request, key) {
  const cache = await caches.open(CACHE);
  try {
    const answer = await fetch(request);
    if (answer.ok) {
      // A new Response forgets the address that it came from.
      cache.put(key, new Response(answer.clone().body, answer)).catch(() => {});
    }
    return answer;
  } catch {
    return (await cache.match(key)) ?? Response.error();
  }
}
