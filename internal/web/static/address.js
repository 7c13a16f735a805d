// The address's fragment: a view or the ids of the open sessions, and perhaps a token, as in #editor or #ID,ID&token=TOKEN.
import { keepToken } from "./api.js";

/** @param {string} text */
function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // a bare % is part of the token
  }
}

/** Returns the view's name or the ids. A token is kept, and taken out of the address so that it is not shared with it. */
export function readAddress() {
  const [names, token] = location.hash.slice(1).split(/(?:^|&)token=(.*)/);
  if (token !== undefined) {
    if (token) keepToken(decoded(token));
    history.replaceState(null, "", `#${names}`);
  }
  return names.split(",").filter(Boolean);
}

/** @param {string[]} names */
export const writeAddress = (names) => history.replaceState(null, "", `#${names.join(",")}`);
