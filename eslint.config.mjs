import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

export default defineConfig({ ignores: ["dist", ".cache"] }, js.configs.recommended, typescript.configs.strict, {
  files: ["{emulator,server,extension,scripts}/**/*.ts"],
  extends: [typescript.configs.strictTypeChecked],
  languageOptions: { parserOptions: { projectService: true } },
  rules: {
    "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
    // One-line handlers return what they do; their types say that nothing reads it.
    "@typescript-eslint/no-confusing-void-expression": "off",
    // Enums here name bits and offsets, which are numbers by nature.
    "@typescript-eslint/no-unsafe-enum-comparison": "off",
    "@typescript-eslint/no-unsafe-enum-assignment": "off",
    "@typescript-eslint/prefer-literal-enum-member": "off",
    // The VS Code API declares classes, and takes any object of their shape.
    "@typescript-eslint/no-unsafe-class-instance-assignment": "off",
  },
});
