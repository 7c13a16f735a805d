// The address's fragment: the ids of the open sessions, and perhaps a token, as in #ID,ID&token=TOKEN.
import { keepToken } from "./api.js";

/** @param {string} text */
function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // a bare % is part of the token
  }
}

/** Returns the ids. A token is kept, and taken out of the address so that it is not shared with it. */
export function readAddress() {
  const [ids, token] = location.hash.slice(1).split(/(?:^|&)token=(.*)/);
  if (token !== undefined) {
    if (token) keepToken(decoded(token));
    history.replaceState(null, "", `#${ids}`);
  }
  return ids.split(",").filter(Boolean);
}

/** @param {string[]} ids */
export const writeAddress = (ids) => history.replaceState(null, "", `#${ids.join(",")}`);
