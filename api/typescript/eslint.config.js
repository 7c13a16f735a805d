import js from "@eslint/js";
import typescript from "typescript-eslint";

export default [{ ignores: ["built"] }, js.configs.recommended, ...typescript.configs.recommended];
