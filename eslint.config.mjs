// The rules for the report's scripts. `make lint-js` runs them.

import { readFileSync, readdirSync } from "node:fs";
import path from "node:path";

import js from "@eslint/js";
import globals from "globals";

const FOLDER = "experiments/report/templates";

/** Return the text of all the scripts that come before the file, and of all that come after it. */
function otherScripts(file) {
  const folder = path.dirname(file);
  const names = readdirSync(folder)
    .filter((name) => name.endsWith(".js"))
    .sort();
  const place = names.indexOf(path.basename(file));
  const joined = (some) =>
    some.map((name) => readFileSync(path.join(folder, name), "utf8")).join("");
  return [joined(names.slice(0, place)), joined(names.slice(place + 1))];
}

const countLines = (text) => text.split("\n").length - 1;
const ownLines = new Map();

// A page joins all the scripts into one, so they share their top-level names. Each file is
// therefore linted together with the others. That finds a name that no file defines, that no file
// uses, or that two files define. Only the messages about the file's own lines are kept.
const joinedScripts = {
  meta: { name: "joined-scripts" },
  preprocess(text, file) {
    const [before, after] = otherScripts(file);
    ownLines.set(file, { skipped: countLines(before), count: after ? countLines(text) : Infinity });
    return [text, before + text + after];
  },
  postprocess([alone, messages], file) {
    // A syntax error is looked for in the file alone, or an open brace would blame the last file.
    if (alone.some((message) => message.fatal)) return alone;
    const { skipped, count } = ownLines.get(file);
    return messages
      .map((message) => ({
        ...message,
        line: message.line - skipped,
        endLine: message.endLine && message.endLine - skipped,
      }))
      .filter(({ line }) => line >= 1 && line <= count);
  },
};

export default [
  {
    ...js.configs.recommended,
    files: [`${FOLDER}/*.js`],
    processor: joinedScripts,
    languageOptions: {
      ecmaVersion: 2023,
      sourceType: "script",
      globals: globals.browser,
      parserOptions: { ecmaFeatures: { impliedStrict: true } },
    },
  },
];
